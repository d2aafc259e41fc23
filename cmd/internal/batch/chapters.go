package batch

import (
	"context"
	"fmt"
	"slices"

	"github.com/pkg/errors"
	"golang.org/x/sync/errgroup"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/chapter"
	"github.com/mispstamp/mispstamp/internal/container/sidefile"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// headersAtOnce is how many are read at the same time, which hides the delay of a bucket.
const headersAtOnce = 8

// joinChapters tells each job whose input is one chapter of a recording of the others. A job that counts from a start
// is told only of those up to its own, and so stays the same job when later ones arrive.
func (t Tree) joinChapters(ctx context.Context, plan *Plan) error {
	entries := plan.Entries
	if t.Operation != job.Insert || t.Apart || len(entries) < 2 || t.Flags[source.ChapterFlag] != nil {
		return nil
	}
	settings, err := entries[0].Settings()
	if err != nil {
		return nil //nolint:nilerr // the plan's check tells of it
	}
	usesEarlier, usesLater := source.UsesChapters(&settings.Source)
	if !usesEarlier {
		return nil
	}
	byInput := map[string]*Entry{}
	var files []string
	for i := range entries {
		byInput[entries[i].In] = &entries[i]
		files = append(files, entries[i].In)
	}
	for _, series := range chapter.Series(files) {
		for _, chapters := range chapter.Recordings(readHeaders(ctx, t.Flags.Storage(), series)) {
			names := plan.addRecording(chapters)
			for i, name := range names {
				if usesLater {
					byInput[name].Flags[source.ChapterFlag] = slices.Clone(names)
				} else if i > 0 {
					byInput[name].Flags[source.ChapterFlag] = slices.Clone(names[:i+1])
				}
			}
		}
	}
	return errors.WithStack(context.Cause(ctx))
}

// addRecording returns the names of a recording's chapters, and notes it if they may be none.
func (p *Plan) addRecording(chapters []*chapter.Header) (names []string) {
	isGuess := false
	for i, h := range chapters {
		names = append(names, h.Name)
		isGuess = isGuess || (i > 0 && chapters[i-1].IsGuess(h))
	}
	p.LaterChapters += len(names) - 1
	if isGuess {
		p.Warnings = append(p.Warnings, fmt.Sprintf("%s to %s are taken for the chapters of one recording, since they "+
			"are numbered in a row and share a creation time; if they are not, give --no-chapters",
			fault.MaskName(names[0]), fault.MaskName(names[len(names)-1])))
	}
	return names
}

// readHeaders returns nil for a file that has none. Its job will say why.
func readHeaders(ctx context.Context, config storage.Config, names []string) []*chapter.Header {
	headers := make([]*chapter.Header, len(names))
	var group errgroup.Group
	group.SetLimit(headersAtOnce)
	for i, name := range names {
		group.Go(func() error {
			files := sidefile.Opener{Storage: config}
			defer files.Close()
			if in := files.Peek(ctx, name); in != nil {
				if header, err := chapter.Read(ctx, in); err == nil {
					header.Name = name
					headers[i] = &header
				}
			}
			return nil
		})
	}
	_ = group.Wait() // none fails
	return headers
}
