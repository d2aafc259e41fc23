package libav

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// A remux has one muxer at a time. It gets another, from a key frame on, for each of several files, and for a receiver
// that has come back and needs the headers again.

// newOutlet makes the outlet for the next muxer.
func (r *remux) newOutlet() (err error) {
	r.abandon()
	ctx, opened, done := r.to.Context(r.ctx)
	o := &outlet{to: r.to, seekable: r.seekable, opened: opened, done: done}
	if o.watch, r.defaults, err = r.to.Watch(ctx); err != nil {
		done()
		return err
	}
	o.ctx, o.cancel = context.WithCancelCause(ctx)
	r.outlet = o
	return nil
}

// abandon frees the muxer and its outlet.
func (r *remux) abandon() {
	if r.muxer != nil {
		if !r.to.Live {
			r.outlet.cancel(nil) // an upload that the muxer still has open must not end as if it were whole
		}
		r.muxer.free()
	}
	if r.outlet != nil {
		r.outlet.free()
	}
	r.muxer, r.outlet = nil, nil
}

// manner says how the muxer will write.
func (r *remux) manner() endpoint.WriteMode {
	flags := r.to.Options["movflags"]
	movesMedia := strings.Contains(flags, "faststart") || strings.Contains(flags, "global_sidx") || r.to.Options["moov_size"] != ""
	// Matroska's tags, which get the durations at the end, lie behind its attachments.
	hasAttachments := slices.ContainsFunc(r.in.streams, func(s *inputStream) bool {
		return isCover(s.av) || s.av.CodecParameters().MediaType() == astiav.MediaTypeAttachment
	})
	switch {
	case WritesOwnFiles(r.to.Format):
		return endpoint.MultiFile
	case !isTrusted(r.to.Format) || (isMatroska(r.to.Format) && (hasAttachments || len(r.to.Options) > 0)) || r.to.Format == flv || movesMedia || hasFileOption(r.to.Options):
		return endpoint.Seekable
	}
	return endpoint.Sequential
}

// open creates the output and writes its header. Its time begins at a packet, or with the input's if that is nil.
func (r *remux) open(from *astiav.Packet) (err error) {
	if err := cmp.Or(r.newOutlet(), r.editExtradata()); err != nil {
		return err
	}
	if r.url, err = r.to.URL(r.manner()); err == nil {
		r.muxer, err = r.openMuxer(r.kept, from)
	}
	if err != nil {
		return fault.InFile(r.to.Label(), err)
	}
	r.outlet.opened()
	for i, s := range r.kept {
		r.routes[s.Index].to = r.muxer.streams[i]
		if r.routes[s.Index].filter != nil {
			r.muxer.marks.stream = cmp.Or(r.muxer.marks.stream, r.muxer.streams[i])
		}
	}
	return nil
}

// reopens reports whether a link that fails needs a new muxer. A transport stream needs none, and storage sees to it.
func (r *remux) reopens() bool {
	return r.to.Link.Reconnect && (r.packetSize() == 0 || !r.to.TakesBytes())
}

// connect opens the output, if it can be. A file waits for its receiver, and a live input goes on without.
func (r *remux) connect(from *astiav.Packet) (err error) {
	options, link := r.to.Options, r.to.Link
	open := func() error {
		defer func() { r.to.Options = options }() // opening takes some out
		return fault.Cause(r.open(from))          // the link has the name
	}
	switch {
	case !r.reopens():
		return r.open(from)
	case !r.to.Live:
		err = link.Connect(r.ctx, open)
	case link.Wait() <= 0 && r.ctx.Err() == nil:
		if _, err = link.Try(r.ctx, open); r.ctx.Err() != nil {
			err = nil // the input is about to end
		}
	}
	if r.muxer != nil {
		link.Up()
	}
	return fault.InFile(r.to.Label(), err)
}

// deliver takes over the contents of a packet that is ready to be written.
func (r *remux) deliver(s *inputStream, p *astiav.Packet) error {
	if r.whole.Segments != nil {
		return r.deliverToSeries(s, p)
	}
	if r.muxer == nil && r.routes[s.Index].filter != nil && p.Flags().Has(astiav.PacketFlagKey) {
		p.SetStreamIndex(s.Index)
		if err := r.connect(p); err != nil {
			return err
		}
	}
	if r.muxer == nil {
		r.to.Link.Drop(p.Size())
		p.Unref()
		return nil
	}
	return r.survive(r.muxer.write(r.routes[s.Index].to, p))
}

// deliverAdded writes the KLV that goes before the packet of video in hand, which has a number.
func (r *remux) deliverAdded(video *inputStream, number int64) error {
	if r.additions == nil {
		return nil
	}
	packets, err := r.additions.Before(&video.Stream, number)
	if !video.Track.Transport { // positions are to tell the order, and need not in every container
		r.spare.SetPos(2*number + 2)
	}
	for i := 0; i < len(packets) && err == nil; i++ {
		s, p := r.added[packets[i].Stream], astiav.AllocPacket()
		if err = s.fill(p, packets[i].Data, packets[i].PTS, r.spare, number); err == nil {
			err = r.deliver(s, p)
		}
		p.Free()
	}
	return err
}

// survive takes a muxer's failure for the beginning of an outage, if there may be one.
func (r *remux) survive(err error) error {
	if err == nil || !r.reopens() || (r.ctx.Err() != nil && !r.to.Live) || !r.muxer.hasFailed {
		return err
	}
	r.to.Link.Down(fault.Cause(err))
	r.outlet.cancel(nil)
	r.abandon()
	return nil
}

// finish closes the last muxer.
func (r *remux) finish() error {
	if err := r.cutNow(); err != nil {
		return err
	}
	if r.muxer != nil {
		if err := r.survive(r.close()); err != nil {
			return err
		}
	}
	if r.reopens() {
		return fault.InFile(r.to.Label(), r.to.Link.End())
	}
	return nil
}

func (r *remux) close() error {
	if err := r.muxer.finish(); err != nil {
		return err
	}
	if err := r.readBack(r.outlet.ctx); err != nil || r.to == r.whole {
		return err
	}
	return r.whole.Series.Done(r.to.Output)
}
