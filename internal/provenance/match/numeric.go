package match

import (
	"cmp"
	"slices"
)

// median reorders values, of which there must be one.
func median[T float32 | float64](values []T) T {
	slices.Sort(values)
	return values[len(values)/2]
}

func abs(n int) int { return max(n, -n) }

func clamp[T cmp.Ordered](value, low, high T) T { return min(max(value, low), high) }

// dot is the matcher's innermost loop. It keeps four sums, so that no addition waits for the one before.
func dot(a, b plane) float64 {
	var s0, s1, s2, s3 float32
	b = b[:len(a)]
	for len(a) >= 4 && len(b) >= 4 { // testing both spares the checks of bounds
		s0 += a[0] * b[0]
		s1 += a[1] * b[1]
		s2 += a[2] * b[2]
		s3 += a[3] * b[3]
		a = a[4:]
		b = b[4:]
	}
	for i := range a {
		s0 += a[i] * b[i]
	}
	return float64(s0 + s1 + s2 + s3)
}

// meanSquare returns the energy of a plane.
func meanSquare(p plane) float64 { return dot(p, p) / float64(len(p)) }
