package libav

import (
	"cmp"
	"context"
	"io"
	"runtime"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// remux is one run from a demuxer to a muxer. It is a [container.Writer].
type remux struct {
	ctx, sources              context.Context // the second is for what the clocks read, and outlasts the first if the input is live
	in                        *Input
	whole                     *container.Output
	to                        *container.Output // that, or the current one of its files
	url                       string            // for FFmpeg to open
	seekable, needsTimestamps bool
	editor                    container.Editor
	events                    container.Events
	from                      string // the input's format, by its muxer's name
	inner                     string // see innerFormat
	outlet                    *outlet
	defaults                  shim.Options // for FFmpeg's protocols

	extras, remarks int // of the input's, how many have been dealt with

	preview     []*astiav.Packet // read before the header was written; nil for an outage
	previewEnd  error
	synchronous map[int]bool // by input stream, whether its KLV has time stamps
	routes      []*route     // by input stream
	kept        []*inputStream
	late        []*inputStream      // that the next of several files may carry
	additions   container.Additions // nil unless KLV is added
	added       []*inputStream
	muxer       *muxer // nil before the first of several files, and while a link is down
	backlog     backlog
	series      series
	opening     opening
	spare       *astiav.Packet
}

// route is what becomes of the packets of one input stream.
type route struct {
	kept           bool          // they are written
	to             *outputStream // of the muxer
	injector       *track.Injector
	filter         *astiavbsf.Filter
	sent, received int64  // packets, into the filter and out of it
	extradata      []byte // for the output, if there is a filter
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
	return &remux{in: in, whole: to, to: to, events: source.Events, from: in.Info().Format, synchronous: map[int]bool{}}, nil
}

// settleFormat gives a pipe or a device the input's format, unless it was given one.
func (r *remux) settleFormat() error {
	if r.to.Format = cmp.Or(r.to.Format, r.from); !IsMuxer(r.to.Format) {
		return fault.Usage(errors.Errorf("FFmpeg cannot write %s, so name the output's format with -f", r.to.Format))
	}
	r.inner, r.seekable = innerFormat(r.to), r.to.CanSeek(r.manner())
	r.needsTimestamps = !astiav.FindOutputFormat(r.to.Format).Flags().Has(astiav.IOFormatFlagNotimestamps)
	return nil
}

// Write implements [container.Writer].
func (r *remux) Write(ctx context.Context, editor container.Editor) (err error) {
	if err := cmp.Or(editor.Begin(ctx, r.in), r.settleFormat()); err != nil {
		return err
	}
	r.ctx, r.editor, r.spare = ctx, editor, astiav.AllocPacket()
	if r.sources = ctx; r.to.Live {
		r.sources = context.WithoutCancel(ctx)
		// C's allocator has a heap for each thread, and over days each would grow to what the muxer needs at its most.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
	}
	defer r.free()
	if err := r.newOutlet(); err != nil {
		return err
	}
	if err := r.readAhead(); err != nil {
		return err
	}
	if err := r.plan(); err != nil {
		return err
	}
	stopped, err := r.copyPackets()
	if err == nil {
		err = cmp.Or(r.checkExtras(), r.flush())
	}
	if err == nil {
		return cmp.Or(r.finish(), stopped)
	}
	if r.to.Live && r.muxer != nil {
		r.salvage()
	}
	return err
}

// salvage keeps what was recorded before a failure. Some formats cannot be read with no trailer.
func (r *remux) salvage() {
	if _ = r.deliverBacklog(true); r.muxer != nil {
		_ = r.muxer.finish()
	}
}

func (r *remux) free() {
	for _, p := range append(r.preview, r.spare) {
		if p != nil {
			p.Free()
		}
	}
	r.backlog.free()
	r.series.free()
	for _, route := range r.routes {
		if route.filter != nil {
			route.filter.Free()
		}
	}
	r.abandon()
}

// copyPackets runs to the end of the input. If that was no natural end, it says why.
func (r *remux) copyPackets() (stopped, err error) {
	for _, p := range r.preview {
		if p == nil {
			err = r.breakOff()
		} else {
			err = r.dispatch(r.in.streams[p.StreamIndex()], p)
		}
		if p != nil {
			p.Unref()
		}
		if err != nil {
			return nil, err
		}
	}
	end := r.previewEnd
	for p := r.in.packet; end == nil; p.Unref() {
		var s *inputStream
		if s, end = r.in.readPacket(p); end == nil {
			err = r.dispatch(s, p)
		} else if errors.Is(end, storage.ErrOutage) {
			end, err = nil, r.breakOff()
		}
		if err != nil {
			return nil, err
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
	if s.Kind.IsMetadata() {
		packet := r.in.view(s, p)
		r.editor.Metadata(packet)
		if s.Kind == container.KLV && hasCells(p) && r.inner != container.MPEGTS {
			if err := shim.Edit(p, bitstream.Edits{{Delete: p.Size(), Insert: packet.Data}}); err != nil {
				return err
			}
		}
	}
	if err := cmp.Or(r.checkExtras(), r.checkPacket(s, route, p)); err != nil || !route.kept {
		return err
	}
	if route.filter == nil {
		return r.deliverInTurn(s, p)
	}
	if mark := r.in.files.markFrom(&s.marks, s, p.Pos()); mark != (playlist.Mark{}) {
		if mark.Discontinuous {
			route.injector.Break()
		}
		if r.muxer != nil {
			r.muxer.mark(route.to, route.sent, mark)
		}
	}
	route.sent, r.backlog.sent, r.backlog.unaccompanied = route.sent+1, r.backlog.sent+1, 0
	r.in.dropGuessedDTS(s, p)
	if err := route.filter.SendPacket(p); err != nil {
		return container.InStream(s.Index, err)
	}
	return r.drain()
}

// checkPacket deals with the losses that show only once packets come.
func (r *remux) checkPacket(s *inputStream, route *route, p *astiav.Packet) error {
	if route.unsettled {
		if route.unsettled = false; r.to.Live && s.Kind != container.Video { // to end the recording would lose more
			r.late = append(r.late, s)
			r.events.Warn.Stream(s.Index).Tell(warning.DataDropped, describe(s)+" starts too late for this file, and is left out of it")
			return nil
		}
		return r.lose(describe(s) + ", which starts too late or cannot be made out")
	}
	// Only FLV has a place for new parameters. For a transport stream, FFmpeg puts those of H.264 into the packets.
	fresh := shim.NewExtradata.OfPacket(p)
	if fresh == nil || !route.kept || route.newParams || s.Kind != container.Video || string(fresh) == string(s.Track.Extradata) {
		return nil
	}
	route.newParams = true
	inBand := s.av.CodecParameters().CodecID() == astiav.CodecIDH264 && (r.inner == container.MPEGTS || r.inner == "h264")
	// In a file, the change is a second sample description, whose loss was among the extras that have been allowed.
	if inBand || r.inner == flv || r.in.source.HasSecondDescription(s.Index) {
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
			if err == nil && r.spare.Pts() == astiav.NoPtsValue && r.needsTimestamps && route.received > 0 {
				err = errors.WithStack(track.ErrNoRate)
			}
			if err != nil {
				return container.InStream(index, err)
			}
			if err := r.deliverAdded(r.in.streams[index], route.received); err != nil {
				return err
			}
			if err := r.deliver(r.in.streams[index], r.spare); err != nil {
				return err
			}
			route.received, r.backlog.received = route.received+1, r.backlog.received+1
			if err := r.deliverBacklog(false); err != nil {
				return err
			}
		}
	}
	return nil
}

// breakOff writes all that came before an outage, which may be long.
func (r *remux) breakOff() error {
	for _, route := range r.routes {
		if route.filter != nil {
			route.injector.Drain()
			route.injector.Break()
		}
	}
	if err := r.drain(); err != nil {
		return err
	}
	if err := r.cutNow(); err != nil || r.muxer == nil {
		return err
	}
	return r.survive(r.muxer.breakOff())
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
