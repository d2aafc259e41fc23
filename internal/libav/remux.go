package libav

import (
	"context"
	"io"
	"os"
	"slices"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// Destination says where a remux goes.
type Destination struct {
	Name   string // as the user gave it
	URL    string // for FFmpeg to open
	Format string // a muxer's name
	// File, if set, is the regular file at URL. It is then written from another thread.
	File     *os.File
	Seekable bool
	Options  Options // the user's

	DropUnsupported bool
	Extras          []string       // what the input holds that the demuxer does not show
	Rate            stamp.Rational // the frame rate of a raw input, if the user gave one
}

// Limits on reading ahead before the header is written.
const (
	previewPackets = 2048
	previewBytes   = 8 << 20
)

// remux is one run from a demuxer to a muxer.
type remux struct {
	in     *Input
	to     Destination
	editor container.Editor
	events container.Events
	from   string // the input's format, by its muxer's name
	inner  string // see innerFormat
	watch  *shim.Watch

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
	filter    *astiavbsf.Filter
	extradata []byte // for the output, if there is a filter
	// unsettled is a stream that the output has no place for, and that has had no packet so far.
	unsettled bool
	newParams bool // a change of its parameters has been dealt with
}

// Remux copies every stream of the input to the destination, with the video edited as the editor says.
// A write that blocks stops when ctx ends.
func (in *Input) Remux(ctx context.Context, to Destination, editor container.Editor) (err error) {
	r := &remux{
		in: in, to: to, editor: editor, events: in.source.Events, from: in.Info().Format, inner: innerFormat(&to),
		synchronous: map[int]bool{}, spare: astiav.AllocPacket(),
	}
	if r.watch, err = shim.NewWatch(ctx); err != nil {
		return err
	}
	defer r.free()
	if err := r.readAhead(); err != nil {
		return err
	}
	if err := r.plan(ctx); err != nil {
		return err
	}
	stopped, err := r.copyPackets()
	if err == nil {
		err = r.finish()
	}
	if err != nil {
		return err
	}
	return stopped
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
		r.muxer.free()
	}
	r.watch.Free()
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
			if isEnd(err) {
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

func isEnd(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, container.ErrStopped) }

// plan decides what becomes of each stream, refuses what would be lost, and only then opens the output.
func (r *remux) plan(ctx context.Context) error {
	for _, s := range r.in.streams {
		route := &route{}
		r.routes = append(r.routes, route)
		if s.Kind == container.Video {
			injector, err := r.editor.Injector(ctx, &s.Stream)
			if err != nil {
				return err
			}
			if injector == nil {
				continue
			}
			route.filter = astiavbsf.NewFilter(injector)
			if route.extradata, err = injector.Extradata(s.Track.Extradata); err != nil {
				return container.InStream(s.Index, err)
			}
		}
	}
	kept, err := r.chooseStreams()
	if err != nil {
		return err
	}
	if err := r.checkFile(); err != nil {
		return err
	}
	r.muxer, err = r.openMuxer(ctx, kept)
	if err != nil {
		return fault.InFile(r.to.Name, err)
	}
	for i, s := range kept {
		r.routes[s.Index].to = r.muxer.streams[i]
	}
	return nil
}

// chooseStreams takes the video to be stamped first, because some muxers accept nothing without it.
func (r *remux) chooseStreams() (kept []*inputStream, err error) {
	for _, s := range r.in.streams {
		if r.routes[s.Index].filter == nil {
			continue
		}
		refusal := r.tryHeader(append(slices.Clone(kept), s))
		switch {
		case refusal == nil && r.canCarry(s):
			kept, err = append(kept, s), r.checkSideData(s)
			r.warnIfUndecodable(s)
		case len(kept) > 0:
			r.routes[s.Index].filter.Free()
			r.routes[s.Index] = &route{unsettled: true}
		case refusal != nil:
			err = errors.WithMessagef(refusal, "%s cannot carry %s", r.to.Format, describe(s))
		default:
			err = errors.Errorf("%s cannot carry %s", r.to.Format, describe(s))
		}
		if err != nil {
			return nil, err
		}
	}
	for _, s := range r.in.streams {
		route, keep := r.routes[s.Index], false
		switch {
		case route.filter != nil || r.isRebuilt(s):
		case isBlank(s) || (route.unsettled && s.av.CodecParameters().Width() == 0):
			route.unsettled = true
		default:
			route.unsettled = false
			if keep, err = r.checkStream(s, kept); err != nil {
				return nil, err
			}
		}
		if keep {
			kept = append(kept, s)
		}
	}
	slices.SortFunc(kept, func(a, b *inputStream) int { return a.Index - b.Index })
	return kept, nil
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
	case isEnd(end):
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
		r.editor.Metadata(container.Packet{Stream: &s.Stream, Packet: astiavbsf.View(p)})
	}
	if err := r.checkPacket(s, route, p); err != nil || route.to == nil {
		return err
	}
	if route.filter == nil {
		return r.muxer.write(route.to, p)
	}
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
	inBand := s.av.CodecParameters().CodecID() == astiav.CodecIDH264 && (r.inner == MPEGTS || r.inner == "h264")
	if inBand || r.inner == "flv" || len(r.to.Extras) > 0 {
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

func (r *remux) finish() error {
	r.editor.EndOfInput()
	for _, route := range r.routes {
		if route.filter != nil {
			if err := route.filter.SendPacket(nil); err != nil {
				return err
			}
		}
	}
	if err := r.drain(); err != nil {
		return err
	}
	return r.muxer.finish()
}
