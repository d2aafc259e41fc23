package ladder

import (
	"cmp"
	"context"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// ladder is an open presentation. It is a [container.Header] and a [container.Dater].
type ladder struct {
	*playlist.Presentation
	dater
	files    *files
	keys     *keyring
	versions map[string]backend.Version // of its documents

	renditions []*rendition // in the order of their streams
	streams    []*container.Stream
	isSurveyed bool // so that a stream which turns up comes after all others
	numbered   int  // streams

	total, done int // items to read, for the progress
}

// open reads the documents of an input, and the start of each rendition. The ladder is closed with the input.
func open(ctx context.Context, in *container.Input, isEdited bool) (_ *ladder, err error) {
	reached := &files{ctx: ctx, in: in, root: in.Confinement(in.Root)}
	documents := &loader{files: reached, versions: map[string]backend.Version{}}
	l := &ladder{
		files:    reached,
		keys:     &keyring{files: reached, secrets: map[string][]byte{}},
		versions: documents.versions,
	}
	if l.Presentation, err = documents.load(); err != nil {
		return nil, err
	}
	if err := l.survey(isEdited); err != nil {
		l.close()
		return nil, err
	}
	in.OnClose(l.close)
	in.Index = l
	for _, remark := range l.Remarks {
		if remark.Kind == playlist.LastSegmentAbsent {
			in.Events.Damage(remark.Document.At(remark.Line, errors.New("its last segment is not there")).Error())
		}
	}
	return l, nil
}

// survey finds the streams, and numbers them as libavformat does. Those that it does not show come last.
func (l *ladder) survey(isEdited bool) error {
	var ranges rangeEnds
	if isEdited {
		ranges = rangeEndsIn(l.Presentation)
	}
	var unshown []*container.Stream
	for _, listed := range l.Listed {
		i := slices.IndexFunc(l.renditions, func(r *rendition) bool { return r.Rendition == listed })
		if i >= 0 { // libavformat reads it once for each time that it is listed
			l.numbered += l.renditions[i].shown
			continue
		}
		r := l.newRendition(listed, ranges)
		l.renditions = append(l.renditions, r)
		if err := r.survey(); err != nil {
			return err
		}
		for _, s := range r.streams {
			if r.isUnshown(s) {
				unshown = append(unshown, s)
			} else {
				l.number(s)
				r.shown++
			}
		}
	}
	for _, s := range unshown {
		l.number(s)
	}
	l.isSurveyed = true
	if len(l.videos()) == 0 {
		return hasNoVideo
	}
	return l.compareTimes()
}

func (l *ladder) number(s *container.Stream) {
	s.Index = l.numbered
	l.numbered++
	l.streams = append(l.streams, s)
}

// videos returns the renditions that have video which can be stamped.
func (l *ladder) videos() []*rendition {
	return slices.DeleteFunc(slices.Clone(l.renditions), func(r *rendition) bool { return r.video == nil })
}

// wanted returns those of them that are to be read, and closes the others.
func (l *ladder) wanted() (wanted []*rendition) {
	for _, r := range l.videos() {
		if slices.ContainsFunc(r.streams, l.files.in.Wanted.Has) {
			wanted = append(wanted, r)
			l.total += len(r.fetcher.items)
		} else {
			r.close()
		}
	}
	slices.SortStableFunc(wanted, func(a, b *rendition) int { return cmp.Compare(a.video.Index, b.video.Index) })
	return wanted
}

// advance counts an item as read. The progress is in bytes of the input, which is only the main document.
func (l *ladder) advance() {
	l.done++
	if in := l.files.in; l.total > 0 {
		in.Events.Progress(in.Size * int64(min(l.done, l.total)) / int64(l.total))
	}
}

// Info implements [container.Header].
func (l *ladder) Info() container.Info { return container.Info{Format: formatOf(l.files.in)} }

// Streams implements [container.Header].
func (l *ladder) Streams() []*container.Stream { return l.streams }

func (l *ladder) close() {
	for _, r := range l.renditions {
		r.close()
	}
}
