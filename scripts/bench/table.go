package main

import (
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"

	"github.com/pkg/errors"
)

// printTable writes the rows as Markdown, in the order of the comparisons.
func printTable(w io.Writer, rows []row, runs int, floorBytes int64) error {
	var text strings.Builder
	text.WriteString("| Command | Peer | Input | MB | Time ratio | Range | Seconds | Peer's | Peak MB | Peer's |\n")
	text.WriteString("|---|---|---|--:|--:|--:|--:|--:|--:|--:|\n")
	for _, c := range comparisons {
		for _, r := range rows {
			if r.comparison.name != c.name {
				continue
			}
			fmt.Fprintf(&text, "| %s | %s | %s | %.0f | **%.2f** | %.2f-%.2f | %.3f | %.3f | %s | %s |\n",
				c.subject.label, c.peer.label, r.input, megabytes(r.inputBytes),
				median(r.ratios), slices.Min(r.ratios), slices.Max(r.ratios), r.subject.seconds, r.peer.seconds,
				peak(r.subject, floorBytes), peak(r.peer, floorBytes))
		}
	}
	fmt.Fprintf(&text, "\nPairs in each row: %d, or fewer for the longest inputs. Ratios and seconds are medians; "+
		"a peak is the highest resident size. %s/%s, %d cores.\n",
		runs, runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	_, err := io.WriteString(w, text.String())
	return errors.WithStack(err)
}

func peak(c cost, floorBytes int64) string {
	if c.peakBytes <= floorBytes {
		return fmt.Sprintf("≤ %.1f", megabytes(floorBytes))
	}
	return fmt.Sprintf("%.1f", megabytes(c.peakBytes))
}

func megabytes(bytes int64) float64 { return float64(bytes) / 1e6 }
