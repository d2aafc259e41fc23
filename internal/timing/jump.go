package timing

import (
	"math"
	"time"
)

// MaxStep is the longest step forward that the clock of a transport or program stream makes without having jumped.
// The ffmpeg command draws the line at the same place (its -dts_delta_threshold).
const MaxStep = 10 * time.Second

// MaxSlip is how far a DTS may go back by a muxer's fault, and not have jumped. The ffmpeg command allows the same.
const MaxSlip = 100 * time.Millisecond

// Limits says how far a clock may step without having jumped. T is [time.Duration], or a count of ticks.
type Limits[T ~int64] struct {
	Back    T // not negative
	Forward T
}

// NewLimits returns those of a clock that may slip back by so much. Unless it closes gaps, every step forward is time
// that has passed: only in a transport or program stream can a step be where two recordings were joined.
func NewLimits(slip time.Duration, closesGaps bool) Limits[time.Duration] {
	if !closesGaps {
		return Limits[time.Duration]{Back: slip, Forward: math.MaxInt64}
	}
	return Limits[time.Duration]{Back: slip, Forward: MaxStep}
}

// InTicks returns limits in the ticks of a time base, given the conversion to those.
func InTicks(limits Limits[time.Duration], ticks func(time.Duration) int64) Limits[int64] {
	converted := Limits[int64]{Back: ticks(limits.Back), Forward: math.MaxInt64}
	if limits.Forward != math.MaxInt64 {
		converted.Forward = ticks(limits.Forward)
	}
	return converted
}

// IsRewind reports whether a step is a jump back.
func (l Limits[T]) IsRewind(step T) bool { return step < -l.Back }

// IsGap reports whether a step is a jump forward.
func (l Limits[T]) IsGap(step T) bool { return step > l.Forward }

// IsJump reports whether a step is a jump in either direction.
func (l Limits[T]) IsJump(step T) bool { return l.IsRewind(step) || l.IsGap(step) }
