package libav

import (
	"cmp"
	"context"
	"io"
	"slices"
	"strconv"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// Limits on reading ahead before the header is written.
const (
	previewPackets = 2048
	previewBytes   = 8 << 20
)

// remux is one run from a demuxer to a muxer. It is a [container.Writer].
type remux struct {
	in       *Input
	to       *container.Output
	url      string // for FFmpeg to open
	seekable bool
	editor   container.Editor
	events   container.Events
	from     string // the input's format, by its muxer's name
	inner    string // see innerFormat
	outlet   *outlet
	defaults shim.Options // for FFmpeg's protocols

	extras, remarks int // of the input's, how many have been dealt with

	preview     []*astiav.Packet // read before the header was written
	previewEnd  error
	synchronous map[int]bool // by input stream, whether its KLV has time stamps
	routes      []*route     // by input stream
	muxer       *muxer
	spare       *astiav.Packet
}

// route is what becomes of the packets of one input stream.
type route struct {
	to        *outputStream // nil if they are not written
	injector  *track.Injector
	filter    *astiavbsf.Filter
	sent      int64  // packets, into the filter
	extradata []byte // for the output, if there is a filter
	// unsettled is a stream that the output has no place for, but which is no loss until it has a packet. Many a
	// program table lists streams that are never sent.
	unsettled bool
	newParams bool // a change of its parameters has been dealt with
}

func newWriter(ctx context.Context, source *container.Input, to *container.Output) (container.Writer, error) {
	source.JoinsPIDs = true
	in, err := Open(ctx, source, false)
	if err != nil {
		return nil, err
	}
	return &remux{in: in, to: to, events: source.Events, from: in.Info().Format, synchronous: map[int]bool{}}, nil
}

// create makes the output. A pipe or a device takes the input's format, unless it was given one.
func (r *remux) create() (err error) {
	if r.to.Format = cmp.Or(r.to.Format, r.from); !IsMuxer(r.to.Format) {
		return fault.Usage(errors.Errorf("FFmpeg cannot write %s, so name the output's format with -f", r.to.Format))
	}
	r.inner = innerFormat(r.to)
	r.url, r.seekable, err = r.to.URL(WritesOwnFiles(r.to.Format))
	return fault.InFile(r.to.Label(), err)
}

// Write implements [container.Writer].
func (r *remux) Write(ctx context.Context, editor container.Editor) (err error) {
	if err := editor.Begin(ctx, r.in); err != nil {
		return err
	}
	if err := r.create(); err != nil {
		return err
	}
	ctx, opened, done := r.to.Context(ctx)
	defer done()
	r.outlet = &outlet{to: r.to}
	if r.outlet.watch, r.defaults, err = r.to.Watch(ctx); err != nil {
		return err
	}
	r.outlet.ctx, r.outlet.cancel = context.WithCancelCause(ctx)
	r.editor, r.spare = editor, astiav.AllocPacket()
	defer r.free()
	if err := r.readAhead(); err != nil {
		return err
	}
	if err := r.plan(ctx); err != nil {
		return err
	}
	opened()
	stopped, err := r.copyPackets()
	if err == nil {
		err = cmp.Or(r.checkExtras(), r.flush())
	}
	if err == nil {
		if err := r.muxer.finish(); err != nil {
			return err
		}
		return cmp.Or(r.readBack(ctx), stopped)
	}
	if r.to.Live { // what was recorded is kept, and an MP4 with no trailer cannot be read
		_ = r.muxer.finish()
	}
	return err
}

func (r *remux) free() {
	for _, p := range append(r.preview, r.spare) {
		p.Free()
	}
	for _, route := range r.routes {
		if route.filter != nil {
			route.filter.Free()
		}
	}
	if r.muxer != nil {
		if !r.to.Live {
			r.outlet.cancel(nil) // an upload that the muxer still has open must not end as if it were whole
		}
		r.muxer.free()
	}
	r.outlet.free()
}

// readAhead reads until each video and KLV stream has shown a packet, for what only a packet tells: whether the video
// is encrypted, and whether the KLV is synchronous.
func (r *remux) readAhead() error {
	awaited := func(s *inputStream) bool {
		return s.packets == 0 && (s.Kind == container.KLV || (s.Kind == container.Video && len(r.preview) == 0))
	}
	for size := 0; size < previewBytes && len(r.preview) < previewPackets && slices.ContainsFunc(r.in.streams, awaited); {
		p := astiav.AllocPacket()
		s, err := r.in.readPacket(p)
		if err != nil {
			p.Free()
			r.previewEnd = err
			if storage.Ended(err) {
				return nil
			}
			return err
		}
		r.preview, size = append(r.preview, p), size+p.Size()
		if s.Kind == container.KLV && s.packets == 1 {
			r.synchronous[s.Index] = p.Pts() != astiav.NoPtsValue
		}
	}
	return nil
}

// copyPackets runs to the end of the input. If that was no natural end, it says why.
func (r *remux) copyPackets() (stopped, err error) {
	for _, p := range r.preview {
		if err := r.dispatch(r.in.streams[p.StreamIndex()], p); err != nil {
			return nil, err
		}
	}
	end := r.previewEnd
	for p := r.in.packet; end == nil; p.Unref() {
		var s *inputStream
		if s, end = r.in.readPacket(p); end == nil {
			if err := r.dispatch(s, p); err != nil {
				return nil, err
			}
		}
	}
	switch {
	case errors.Is(end, io.EOF):
		return nil, nil
	case storage.Ended(end):
		return end, nil
	}
	return nil, end
}

func (r *remux) dispatch(s *inputStream, p *astiav.Packet) error {
	for s.Index >= len(r.routes) {
		r.routes = append(r.routes, &route{unsettled: true})
	}
	route := r.routes[s.Index]
	if s.Kind == container.KLV {
		packet := r.in.view(s, p)
		r.editor.Metadata(packet)
		if hasCells(p) && r.inner != container.MPEGTS {
			if err := shim.Edit(p, bitstream.Edits{{Delete: p.Size(), Insert: packet.Data}}); err != nil {
				return err
			}
		}
	}
	if err := cmp.Or(r.checkExtras(), r.checkPacket(s, route, p)); err != nil || route.to == nil {
		return err
	}
	if route.filter == nil {
		return r.muxer.write(route.to, p)
	}
	if mark := r.in.files.markOf(s, p.Pos()); mark != (playlist.Mark{}) {
		if mark.Discontinuous {
			route.injector.Break()
		}
		r.muxer.mark(route.to, route.sent, mark)
	}
	route.sent++
	if err := route.filter.SendPacket(p); err != nil {
		return container.InStream(s.Index, err)
	}
	return r.drain()
}

// checkPacket deals with the losses that show only once packets come.
func (r *remux) checkPacket(s *inputStream, route *route, p *astiav.Packet) error {
	if route.unsettled {
		route.unsettled = false
		return r.lose(describe(s) + ", which starts too late or cannot be made out")
	}
	// Only FLV has a place for new parameters. For a transport stream, FFmpeg puts those of H.264 into the packets.
	fresh := shim.NewExtradata.OfPacket(p)
	if fresh == nil || route.to == nil || route.newParams || s.Kind != container.Video || string(fresh) == string(s.Track.Extradata) {
		return nil
	}
	route.newParams = true
	inBand := s.av.CodecParameters().CodecID() == astiav.CodecIDH264 && (r.inner == container.MPEGTS || r.inner == "h264")
	// In a file, the change is a second sample description, whose loss was among the extras that have been allowed.
	if inBand || r.inner == flv || slices.Contains(r.in.source.Extras, container.SecondDescription+strconv.Itoa(s.Index)) {
		return nil
	}
	return r.lose("the change of parameters in " + describe(s))
}

// drain writes what the filters have ready. A packet of one stream can release those of another.
func (r *remux) drain() error {
	for index, route := range r.routes {
		for route.filter != nil {
			err := route.filter.ReceivePacket(r.spare)
			if errors.Is(err, astiav.ErrEagain) || errors.Is(err, astiav.ErrEof) {
				break
			}
			if err == nil && r.spare.Pts() == astiav.NoPtsValue && r.muxer.needsTimestamps && route.to.packets > 0 {
				err = errors.WithStack(track.ErrNoRate)
			}
			if err != nil {
				return container.InStream(index, err)
			}
			if err := r.muxer.write(route.to, r.spare); err != nil {
				return err
			}
		}
	}
	return nil
}

// flush writes what the filters still hold.
func (r *remux) flush() error {
	r.editor.EndOfInput()
	for _, route := range r.routes {
		if route.filter != nil {
			if err := route.filter.SendPacket(nil); err != nil {
				return err
			}
		}
	}
	return r.drain()
}
