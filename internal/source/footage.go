package source

import (
	"context"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/libav"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// footage is a video stream that can be read again and again, and the list of its frames in display order.
type footage struct {
	in     *container.Input
	stream int

	times   []time.Duration
	packets []int32 // the number of the packet that each frame begins in
	entries []int32 // those of the packets at which a decoder can start, in order

	thumbnails storage.Scratch
	slots      []int32 // by packet, the place of its thumbnail from 1, or zero
}

func (f *footage) add(frame *clock.Frame) {
	const assumed = time.Second / 30 // where a raw stream states no rate
	at := frame.Elapsed
	if !frame.Timed {
		at = time.Duration(len(f.times)) * assumed
	}
	if n := len(f.times); n > 0 {
		at = max(at, f.times[n-1])
	}
	f.times, f.packets = append(f.times, at), append(f.packets, int32(frame.Packet))
}

// watched is a reader that shows the packets of one stream, with their numbers, to a function.
type watched struct {
	container.Reader
	stream int
	count  int64
	see    func(number int64, p *container.Packet) error
}

func (w *watched) Read() (p container.Packet, err error) {
	if p, err = w.Reader.Read(); err == nil && p.Stream.Index == w.stream && p.Stream.Kind == container.Video {
		err = w.see(w.count, &p)
		w.count++
	}
	return p, err
}

// noteEntries returns a reader that lists the entries as it goes.
func (f *footage) noteEntries(reader container.Reader) container.Reader {
	var parser *bitstream.Parser
	return &watched{Reader: reader, stream: f.stream, see: func(number int64, p *container.Packet) (err error) {
		if parser == nil {
			if parser, err = bitstream.NewParser(p.Stream.Track.Codec, p.Stream.Track.Extradata); err != nil {
				return err
			}
		}
		parser.Configure(p.Extradata)
		contents, err := parser.Parse(p.Data, false)
		if err == nil && len(contents.Pictures) > 0 && contents.Pictures[0].Entry != bitstream.NoEntry && !contents.Pictures[0].Second {
			f.entries = append(f.entries, int32(number))
		}
		return err
	}}
}

// list reads the frames' headers.
func (f *footage) list(ctx context.Context, rate stamp.Rational) error {
	in := f.in.Again()
	defer in.Close()
	reader, err := formats.NewReader(ctx, in)
	frames := container.Frames{Reader: f.noteEntries(reader), Selection: container.Selection{f.stream}, Options: track.ExtractOptions{Rate: rate}}
	for err == nil {
		var frame *track.Frame
		if _, frame, err = frames.Next(); err == nil {
			f.add(&frame.Frame)
		}
	}
	if storage.Ended(err) {
		return nil
	}
	return err
}

// stretch is the packets from one number up to another.
type stretch struct{ from, to int64 }

func (f *footage) whole() []stretch { return []stretch{{0, int64(slices.Max(f.packets)) + 2}} }

// decode makes the thumbnails of some stretches, which are in order. It calls advance for each packet of them.
func (f *footage) decode(ctx context.Context, stretches []stretch, advance func()) error {
	in := f.in.Again()
	defer in.Close()
	in.WholePackets = true
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return err
	}
	f.thumbnails.Close()
	f.slots = make([]int32, slices.Max(f.packets)+1)
	for _, s := range stretches {
		f.thumbnails.Expected += (s.to - s.from) * match.Size * match.Size
	}
	d := stretchDecoder{footage: f, reader: reader, stretches: stretches, advance: advance}
	defer d.free()
	packets := watched{Reader: reader, stream: f.stream, see: d.take}
	for err == nil && len(d.stretches) > 0 {
		_, err = packets.Read()
	}
	if err == nil || storage.Ended(err) {
		err = d.flush()
	}
	if err == nil && d.decoded == 0 {
		err = errors.WithStack(libav.ErrNoDecoder)
	}
	return err
}

// stretchDecoder begins each stretch with a new decoder.
type stretchDecoder struct {
	*footage
	reader    container.Reader
	stretches []stretch
	advance   func()
	decoder   *libav.Decoder
	extradata []byte // the latest that a packet has brought
	decoded   int32
}

func (d *stretchDecoder) take(number int64, p *container.Packet) (err error) {
	if len(p.Extradata) > 0 {
		d.extradata = slices.Clone(p.Extradata)
	}
	if number < d.stretches[0].from {
		return nil
	}
	if d.decoder == nil {
		stream := p.Stream.Track
		if d.extradata != nil {
			stream.Extradata = d.extradata
		}
		if demuxer, ok := d.reader.(*libav.Input); ok && stream.Codec == bitstream.Other {
			d.decoder, err = demuxer.NewDecoder(d.stream, match.Size, d.keep)
		} else {
			d.decoder, err = libav.NewDecoder(stream, match.Size, d.keep)
		}
		if err != nil {
			return err
		}
	}
	d.advance()
	if err = d.decoder.Send(number, &p.Packet); err == nil && number+1 >= d.stretches[0].to {
		d.stretches, err = d.stretches[1:], d.flush()
	}
	return err
}

func (d *stretchDecoder) keep(packet int64, grey []byte) error {
	if packet < 0 || packet >= int64(len(d.slots)) || d.slots[packet] != 0 {
		return nil
	}
	d.decoded++
	d.slots[packet] = d.decoded
	_, err := d.thumbnails.Write(grey)
	return err
}

func (d *stretchDecoder) flush() error {
	if d.decoder == nil {
		return nil
	}
	defer d.free()
	return d.decoder.Flush()
}

func (d *stretchDecoder) free() {
	if d.decoder != nil {
		d.decoder.Free()
		d.decoder = nil
	}
}

// video returns the frames with the given numbers for the matcher, or all if that is nil.
func (f *footage) video(frames []int) match.Video {
	stored, times, keys := f.thumbnails.Bytes(), f.times, f.entryFrames()
	if frames != nil {
		times, keys = nil, nil
		for _, frame := range frames {
			times = append(times, f.times[frame])
		}
	}
	return match.Video{Times: times, Keys: keys, Load: func(frame int, into *match.Thumbnail) error {
		if frames != nil {
			frame = frames[frame]
		}
		slot := int64(f.slots[f.packets[frame]])
		if slot == 0 {
			clear(into[:])
			return nil
		}
		_, err := stored.ReadAt(into[:], (slot-1)*int64(len(into)))
		return fault.Mark(errors.WithStack(err), storage.ErrNoScratch)
	}}
}
