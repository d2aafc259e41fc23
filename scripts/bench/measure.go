package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/pkg/errors"
)

// A row is the result of one comparison on one input. Its costs are the median time and the highest peak.
type row struct {
	comparison    comparison
	input         input
	inputBytes    int64
	subject, peer cost
	ratios        []float64 // of the subject's time to the peer's, for each pair
}

func (b bench) measureGroup(ctx context.Context, g group) ([]row, error) {
	if err := os.Mkdir(b.folder(g.input), 0o700); err != nil {
		return nil, errors.WithStack(err)
	}
	var rows []row
	for _, c := range g.comparisons {
		fmt.Fprintf(os.Stderr, "bench: %s/%s\n", c.name, g.input)
		r, err := b.measure(ctx, c, g.input)
		if err != nil {
			return nil, err
		}
		rows = append(rows, r)
	}
	return rows, errors.WithStack(os.RemoveAll(b.folder(g.input)))
}

// measure runs the two commands in pairs, so that a change in the machine's load falls on both.
func (b bench) measure(ctx context.Context, c comparison, in input) (row, error) {
	commands := [2]command{c.subject, c.peer}
	var costs [2][]cost
	runs := min(cmp.Or(in.clip.pairs, b.runs), b.runs)
	for pair := range runs + 1 {
		if pair == 0 && in.clip.pairs > 0 { // beside so long a run, paging in is nothing
			continue
		}
		// They take turns to go first, because the second finds caches as the first left them.
		for _, side := range []int{pair % 2, 1 - pair%2} {
			taken, err := b.runOnce(ctx, commands[side], in)
			if err != nil {
				return row{}, err
			}
			if pair > 0 { // the first pair makes the files and pages the programs in
				costs[side] = append(costs[side], taken)
			}
		}
	}

	r := row{comparison: c, input: in, subject: summarise(costs[0]), peer: summarise(costs[1])}
	for i := range runs {
		r.ratios = append(r.ratios, costs[0][i].seconds/costs[1][i].seconds)
	}
	path, err := b.file(ctx, in, c.subject.reads)
	if err != nil {
		return row{}, err
	}
	r.inputBytes, err = fileSize(path)
	return r, err
}

func (b bench) runOnce(ctx context.Context, c command, in input) (cost, error) {
	path, err := b.file(ctx, in, c.reads)
	if err != nil {
		return cost{}, err
	}
	out := filepath.Join(b.folder(in), "out."+in.container)
	argv := b.expand(c.line, path, out)
	for i, word := range argv {
		if v, ok := sourceFiles[word]; ok {
			if argv[i], err = b.file(ctx, in, v); err != nil {
				return cost{}, err
			}
		}
	}
	taken, err := execute(ctx, argv)
	if err != nil {
		return cost{}, err
	}
	// Freeing a large file takes time, which the next command would pay if it had to overwrite this one.
	return taken, errors.WithStack(os.RemoveAll(out))
}

func summarise(costs []cost) cost {
	var seconds []float64
	var peak int64
	for _, c := range costs {
		seconds = append(seconds, c.seconds)
		peak = max(peak, c.peakBytes)
	}
	return cost{median(seconds), peak}
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
