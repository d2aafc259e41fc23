package ladder

import (
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// filesAhead is how many files are opened before they are needed. It hides the time that a server takes to answer.
const filesAhead = 4

// fetcher gives the bytes of a rendition's items, in their order. Close it after use.
type fetcher struct {
	*route
	files    *files
	keys     *keyring
	document *playlist.Document

	ctx     context.Context
	cancel  context.CancelFunc
	ahead   int
	started int            // visits
	coming  []chan fetched // for those that are started, and not yet taken
}

type fetched struct {
	file *file
	err  error
}

func newFetcher(f *files, keys *keyring, r *playlist.Rendition) *fetcher {
	ctx, cancel := context.WithCancel(f.ctx)
	return &fetcher{route: routeOf(r), files: f, keys: keys, document: r.Document, ctx: ctx, cancel: cancel}
}

// readAhead says that all of the rendition is about to be read.
func (f *fetcher) readAhead() { f.ahead = filesAhead }

// open opens the file of the next item, unless it is open.
func (f *fetcher) open(it *item) error {
	v := it.visit
	if v.file != nil {
		return nil
	}
	for ; f.started < len(f.visits) && len(f.coming) <= f.ahead; f.started++ {
		result := make(chan fetched, 1)
		f.coming = append(f.coming, result)
		go func(name string) {
			opened, err := f.files.open(f.ctx, endpoint.Listed{Name: name})
			result <- fetched{opened, err}
		}(f.visits[f.started].name)
	}
	next := <-f.coming[0]
	f.coming = f.coming[1:]
	if next.err != nil {
		return f.unreadable(it.Segment, next.err)
	}
	v.file = next.file
	return nil
}

// plain returns the bytes of the next item, decrypted.
func (f *fetcher) plain(it *item) (content, error) {
	if err := context.Cause(f.ctx); err != nil {
		return content{}, errors.WithStack(err)
	}
	if err := f.open(it); err != nil {
		return content{}, err
	}
	return f.plainIn(it.visit.file, it.Segment)
}

// plainIn returns the bytes of a segment in its open file, decrypted.
func (f *fetcher) plainIn(whole *file, s *playlist.Segment) (content, error) {
	bytes := whole.content
	switch size := whole.Size(); {
	case size == 0:
		return content{}, f.unreadable(s, backend.ErrEmpty)
	case s.Offset+s.Length > size:
		const message = "it is cut short: it has %d bytes, and the range ends at %d"
		return content{}, f.unreadable(s, errors.Errorf(message, size, s.Offset+s.Length))
	case s.Length > 0:
		bytes = whole.section(s.Offset, s.Offset+s.Length)
	}
	if s.Key == nil {
		return bytes, nil
	}
	key, err := f.keys.secretOf(f.document, s.Key)
	if err != nil {
		return content{}, err
	}
	plain, err := endpoint.Decrypt(io.NewSectionReader(bytes, 0, bytes.Size()), key, s.IV())
	return inMemory(plain), f.unreadable(s, err)
}

func (f *fetcher) unreadable(s *playlist.Segment, err error) error {
	return unreadable(f.document, s.Line, s.File, err)
}

// leave closes the file of an item that is done with, if it is the last in that.
func (f *fetcher) leave(number int) {
	if v := f.items[number].visit; v.last == number {
		v.release()
	}
}

func (v *visit) release() {
	if v.file != nil {
		v.file.close()
		v.file = nil
	}
}

func (f *fetcher) close() {
	f.cancel()
	for _, result := range f.coming {
		if next := <-result; next.err == nil {
			next.file.close()
		}
	}
	f.coming = nil
	for _, v := range f.visits[:f.started] {
		v.release()
	}
}
