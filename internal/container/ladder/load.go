package ladder

import (
	"bytes"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// looksPerTarget is how often a playlist with no end tag is read again in one target duration.
const looksPerTarget = 4

// loader reads the documents of a presentation. It is a [playlist.Files].
type loader struct {
	*files
	versions map[string]backend.Version // in which they were read
	latest   time.Time                  // when the last of them was modified
}

// load returns the presentation of an input, if that is finished.
func (l *loader) load() (*playlist.Presentation, error) {
	in := l.in
	if first, ok := in.SharedIndex.(*ladder); ok {
		return first.Presentation, nil
	}
	if !in.CanList() {
		return nil, unsuited("it is read through a pipe, or with options of FFmpeg's")
	}
	if in.Live {
		return nil, unsuited("it is live")
	}
	main, err := l.documentOf(in.Name, in.Input)
	if err != nil {
		return nil, err
	}
	p, err := playlist.Load(main, l)
	if err != nil {
		return nil, inDocument(err)
	}
	if p.MayGrow {
		return p, l.awaitStop(p)
	}
	return p, nil
}

// documentOf returns the text of an input, and leaves it to be read again. Of a long one it reads enough to refuse it.
func (l *loader) documentOf(name string, in *endpoint.Input) (_ *playlist.Document, err error) {
	d := &playlist.Document{Name: name, Location: in.Location}
	l.versions[name] = in.Version()
	if in.Modified().After(l.latest) {
		l.latest = in.Modified()
	}
	if in.File == nil {
		d.Text, err = in.Stream.Peek(playlist.MaxSize + 1)
		if err == nil && len(d.Text) <= playlist.MaxSize {
			err = in.Stream.Failure()
		}
		return d, err
	}
	d.Text = make([]byte, min(in.Size, playlist.MaxSize+1))
	if n, err := in.File.ReadAt(d.Text, 0); n < len(d.Text) {
		return nil, notWhole(err)
	}
	return d, nil
}

// ReadDocument implements [playlist.Files].
func (l *loader) ReadDocument(name string) (*playlist.Document, error) {
	in, err := l.openInput(l.ctx, endpoint.Listed{Name: name})
	if err != nil {
		return nil, fault.Plain(err)
	}
	defer in.Close()
	return l.documentOf(name, in)
}

// Exists implements [playlist.Files]. A file that cannot be reached counts as there, so that the cause is told.
func (l *loader) Exists(name string) bool {
	in, err := l.openInput(l.ctx, endpoint.Listed{Name: name, MayBeAbsent: true})
	if err == nil {
		in.Close()
	}
	return !isAbsent(err)
}

// awaitStop returns nil if a stored presentation that has no end tag is no longer being written.
func (l *loader) awaitStop(p *playlist.Presentation) error {
	const growing = unsuited("it is still growing")
	if p.IsDASH || l.in.IsServed() { // only a server can tell that its recording is over
		return growing
	}
	open := p.Renditions[slices.IndexFunc(p.Renditions, func(r *playlist.Rendition) bool { return r.MayGrow })]
	for began := time.Now(); !open.HasStopped(began, l.latest); {
		if err := retry.Sleep(l.ctx, max(open.Target, time.Second)/looksPerTarget); err != nil {
			return err
		}
		again, err := l.ReadDocument(open.Document.Name)
		if err != nil || !bytes.Equal(again.Text, open.Document.Text) {
			return growing
		}
	}
	l.in.Events.Warn.Tell(warning.InputStopped, playlist.HasNoEnd)
	return nil
}

// inDocument names the document that an error is about, if it is about a line of one.
func inDocument(err error) error {
	if at := new(playlist.Error); errors.As(err, &at) {
		return fault.InFile(at.Document.Name, err)
	}
	return err
}

// inListed returns err, unless that is nil, as one of the file that a line of a document names.
func inListed(d *playlist.Document, line int, name string, err error) error {
	if err == nil {
		return nil
	}
	return inDocument(d.At(line, errors.WithMessage(fault.Plain(err), fault.MaskName(name))))
}

// unreadable is inListed for a file that cannot be opened, or is not what it should be.
func unreadable(d *playlist.Document, line int, name string, err error) error {
	if err == nil {
		return nil
	}
	cause := errors.WithMessagef(fault.Plain(err), "its segment %s cannot be read", fault.MaskName(name))
	return inDocument(d.At(line, cause))
}
