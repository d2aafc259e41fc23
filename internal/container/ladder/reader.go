package ladder

import (
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// reader gives the packets of one rendition after another. It is a [container.Reader].
type reader struct {
	*ladder
	hasBegun bool
	unread   []*rendition // the first is being read
	end      error
}

// Read implements [container.Reader].
func (r *reader) Read() (container.Packet, error) {
	if !r.hasBegun {
		r.hasBegun = true
		r.unread = r.wanted()
	}
	for ; len(r.unread) > 0; r.unread = r.unread[1:] {
		current := r.unread[0]
		current.fetcher.readAhead()
		if p, err := current.media.Read(); !errors.Is(err, io.EOF) {
			return p, err
		}
		current.watcher.lengths.finish()
		current.close()
	}
	if r.end == nil {
		r.end = r.checkOtherFiles()
	}
	return container.Packet{}, r.end
}

// checkOtherFiles looks for the files that have not been read, if the presentation is being checked. It returns
// [io.EOF] if they are all there.
func (r *reader) checkOtherFiles() error {
	in := r.files.in
	if in.Events.Finding == nil {
		return io.EOF
	}
	isRead := map[string]bool{}
	for _, video := range r.videos() {
		for _, v := range video.fetcher.visits[:video.fetcher.started] {
			isRead[v.name] = true
		}
	}
	for f := range r.Files() {
		if f.IsOptional || isRead[f.Name] {
			continue
		}
		opened, err := r.files.openInput(r.files.ctx, endpoint.Listed{Name: f.Name})
		if err == nil {
			opened.Close()
		} else if !errors.Is(err, backend.ErrEmpty) {
			return unreadable(f.Document, f.Line, f.Name, fault.Plain(err))
		}
	}
	return io.EOF
}
