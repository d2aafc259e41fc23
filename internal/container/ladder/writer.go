package ladder

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/pkg/errors"
	"golang.org/x/sync/errgroup"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// writer splices a presentation. It is a [container.Writer].
type writer struct {
	*ladder
	out  *container.Output
	tree *tree
}

// Write implements [container.Writer].
func (w *writer) Write(ctx context.Context, editor container.Editor) error {
	spliced := w.wanted()
	if err := w.check(spliced); err != nil {
		return err
	}
	if err := editor.Begin(ctx, w.ladder); err != nil {
		return err
	}
	if err := w.openTree(spliced); err != nil {
		return err
	}
	if err := w.copyOthers(ctx); err != nil {
		return err
	}
	slices.SortStableFunc(spliced, byPrecedence)
	for _, r := range spliced {
		if err := w.splice(ctx, r, editor); err != nil {
			return err
		}
	}
	return w.writeDocuments(editor, spliced)
}

// check refuses what could not be kept right, and warns of the copies of the video that stay as they are.
func (w *writer) check(spliced []*rendition) error {
	in := w.files.in
	for _, s := range w.streams {
		if s.Why == container.Encrypted && len(in.Wanted) == 0 {
			return container.InStream(s.Index, errors.WithMessage(errEncrypted, "its samples are encrypted"))
		}
	}
	for _, r := range spliced {
		if r.IndexLine > 0 {
			err := errors.New("its index is a file of its own, whose sizes cannot be put right")
			return inDocument(r.Document.At(r.IndexLine, fault.Hint(err, "use --engine libav")))
		}
	}
	unchanged := map[playlist.RemarkKind]string{
		playlist.OtherLocation:   "names a second place for the same segments, and those stay as they are",
		playlist.PartialSegments: "names a partial segment, and those are copied as they are",
	}
	for _, remark := range w.Remarks {
		if text, ok := unchanged[remark.Kind]; ok {
			in.Events.Warn.Printf(warning.VideoSkipped, "line %d of %s %s",
				remark.Line, fault.MaskName(remark.Document.Name), text)
		}
		if remark.Kind == playlist.Interstitial && !storage.IsSame(w.Documents[0].Name, w.out.Name) {
			in.Events.Warn.Printf(warning.DataDropped, "line %d of %s names an interstitial, which is a presentation "+
				"of its own, and is not copied; put it at the same place beside the output",
				remark.Line, fault.MaskName(remark.Document.Name))
		}
	}
	return nil
}

// byPrecedence puts first the rendition that the others can best take their stamps from: one that has records of time,
// then the one that begins first, and then the one that has the most of the pictures.
func byPrecedence(a, b *rendition) int {
	rank := func(has func(*rendition) bool) int {
		switch ours, theirs := has(a), has(b); {
		case ours == theirs:
			return 0
		case ours:
			return -1
		}
		return 1
	}
	clearly := func(difference, least time.Duration) int { return cmp.Compare(difference/least, 0) }
	return cmp.Or(
		rank(func(r *rendition) bool { return !r.shared.IsKeyFrames }),
		rank((*rendition).hasMetadata),
		rank(func(r *rendition) bool { return r.HasDates || r.hasProducerTime }),
		clearly(a.shared.Listed-b.shared.Listed, listRounding),
		clearly(b.shared.Length-a.shared.Length, listRounding),
		clearly(a.shared.Period-b.shared.Period, container.SameMoment),
		clearly(a.shared.Start-b.shared.Start, container.SameMoment),
	)
}

func (r *rendition) hasMetadata() bool {
	return slices.ContainsFunc(r.streams, func(s *container.Stream) bool { return s.Kind.IsMetadata() })
}

func (w *writer) openTree(spliced []*rendition) error {
	where, err := newPlaces(w.Presentation, w.out.Name)
	if err != nil {
		return err
	}
	files, err := w.out.OpenTree(where.climbs)
	if err != nil {
		return err
	}
	w.tree = &tree{files: files, places: where, isShared: map[string]bool{}, records: map[string]*record{}}
	for _, r := range spliced {
		for _, v := range r.fetcher.visits {
			_, isListed := w.tree.isShared[v.name]
			w.tree.isShared[v.name] = isListed
		}
	}
	return nil
}

// copyOthers copies the files that are not spliced, a few at a time.
func (w *writer) copyOthers(ctx context.Context) error {
	group, copying := errgroup.WithContext(ctx)
	group.SetLimit(filesAhead)
	for f := range w.Files() {
		if _, isSpliced := w.tree.isShared[f.Name]; isSpliced || w.tree.places.of(f.Name) == "" {
			continue
		}
		if copying.Err() != nil {
			break
		}
		group.Go(func() error { return w.copy(copying, f) })
	}
	return cmp.Or(errors.WithStack(group.Wait()), errors.WithStack(context.Cause(ctx)))
}

func (w *writer) copy(ctx context.Context, f playlist.File) error {
	original, err := w.files.open(ctx, endpoint.Listed{Name: f.Name, MayBeAbsent: f.IsOptional})
	if isAbsent(err) && f.IsOptional {
		return nil
	} else if err != nil {
		return unreadable(f.Document, f.Line, f.Name, err)
	}
	defer original.close()
	return inListed(f.Document, f.Line, f.Name, w.tree.copy(f.Name, original))
}

func (w *writer) splice(ctx context.Context, r *rendition, editor container.Editor) error {
	defer r.close()
	r.fetcher.readAhead()
	out := newOutput(ctx, r, w.tree)
	err := r.media.splice(ctx, editor, out)
	errClose := out.finish()
	if err == nil {
		r.watcher.lengths.finish()
	}
	return cmp.Or(err, errClose)
}
