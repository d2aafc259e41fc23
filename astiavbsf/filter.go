// Package astiavbsf inserts, extracts and strips ST 0604 time stamps in a go-astiav packet loop.
//
// A [Filter] is used like FFmpeg's own bitstream filters, and needs no patched FFmpeg.
package astiavbsf

import (
	"slices"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// stage decides what becomes of each packet. [*track.Injector] is one.
type stage interface {
	Push(track.Packet) error
	Flush()
	Next() (*track.Result, error)
}

// Filter processes the packets of one video stream. They come out in the order in which they went in.
// It is not safe for concurrent use. After an error other than EAGAIN it can only be freed.
type Filter struct {
	stage   stage
	held    []*astiav.Packet
	pool    []*astiav.Packet
	flushed bool
}

// NewFilter returns a filter that edits packets as the Injector says, and fills in any PTS and DTS that they lack.
// It holds packets back until their place in display order is known. With time code, give the muxer the
// extradata from [track.Injector.Extradata].
func NewFilter(injector *track.Injector) *Filter { return &Filter{stage: injector} }

// SendPacket takes over the contents of p and leaves it empty. A nil packet ends the stream.
// After each call, call [Filter.ReceivePacket] until it returns [astiav.ErrEagain] or [astiav.ErrEof].
func (f *Filter) SendPacket(p *astiav.Packet) error {
	switch {
	case p == nil && !f.flushed:
		f.flushed = true
		f.stage.Flush()
		return nil
	case p == nil:
		return nil
	case f.flushed:
		return errors.New("a packet was sent after the end of the stream")
	}
	if err := p.MakeReferenceCounted(); err != nil {
		return errors.WithStack(err)
	}
	if len(f.pool) == 0 {
		fresh := astiav.AllocPacket()
		if fresh == nil {
			return errors.New("out of memory")
		}
		f.pool = append(f.pool, fresh)
	}
	if err := f.stage.Push(View(p)); err != nil {
		return err
	}
	own := f.pool[len(f.pool)-1]
	own.MoveRef(p)
	f.pool = f.pool[:len(f.pool)-1]
	f.held = append(f.held, own)
	return nil
}

// ReceivePacket moves the next finished packet into p, which must be empty. It returns [astiav.ErrEagain] if it needs
// more packets first, and [astiav.ErrEof] once the stream has ended and all are out.
func (f *Filter) ReceivePacket(p *astiav.Packet) error {
	result, err := f.stage.Next()
	switch {
	case err != nil:
		return err
	case result == nil && f.flushed:
		return astiav.ErrEof
	case result == nil:
		return astiav.ErrEagain
	}
	own := f.held[0]
	if err := shim.Edit(own, result.Edits); err != nil {
		return err
	}
	if result.Extradata != nil {
		if err := shim.SetNewExtradata(own, result.Extradata); err != nil {
			return err
		}
	}
	if result.Duration > 0 && (own.Duration() <= 0 || own.Pts() != result.PTS) {
		own.SetDuration(result.Duration)
	}
	own.SetPts(result.PTS)
	own.SetDts(result.DTS)
	p.MoveRef(own)
	f.held = slices.Delete(f.held, 0, 1)
	f.pool = append(f.pool, own)
	return nil
}

// Free releases the filter and the packets that it holds.
func (f *Filter) Free() {
	for _, p := range slices.Concat(f.held, f.pool) {
		p.Free()
	}
	f.held = nil
	f.pool = nil
}
