package remux

import (
	"cmp"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
)

// router is the first stage. It shows the editor the metadata, deals with the losses that show only once packets come,
// and passes on the packets that the plan keeps.
type router struct {
	demuxer *demux.Demuxer
	editor  container.Editor
	plan    *plan
	losses  *losses
	next    *stage.Stamper
}

// Write implements [stage.Stage].
func (r *router) Write(p av.Packet) error {
	if p.Stream.Kind.IsMetadata() {
		r.editor.Metadata(r.demuxer.View(p))
	}
	if err := r.losses.checkInput(); err != nil {
		return err
	}
	route, err := r.plan.routeOf(p)
	if err != nil || !route.isKept {
		p.AV.Unref()
		return err
	}
	if route.injector != nil {
		r.demuxer.DropGuessedDTS(p)
	}
	return r.next.Write(p)
}

// endInput deals with what has come to light after the last packet, and writes the frames that are still held. It does
// that even if the first fails, because a live recording is kept.
func (r *router) endInput() error {
	lossErr := r.losses.checkInput()
	r.editor.EndOfInput()
	writeErr := r.next.EndVideo()
	return cmp.Or(lossErr, writeErr)
}

// Flush implements [stage.Stage].
func (r *router) Flush(why stage.Reason) error { return r.next.Flush(why) }

// Free implements [stage.Stage].
func (r *router) Free() { r.next.Free() }
