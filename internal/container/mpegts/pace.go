package mpegts

import (
	"cmp"
	"context"
	"encoding/binary"
	"io"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/timing"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// Pace returns a writer that passes whole packets on when the stream's clock says, spread evenly between one reading
// of it and the next (2.4.2.2). That is the first PCR that it finds or, if that is missing or stands still, the video's
// DTS.
func Pace(ctx context.Context, to io.WriteCloser, packetSize int) io.WriteCloser {
	shape := layouts[slices.IndexFunc(layouts[:], func(l layout) bool { return l.size == packetSize })]
	return &pacer{ctx: ctx, to: to, layout: shape, pcr: reading{pid: -1}, dts: reading{pid: -1}}
}

type pacer struct {
	ctx context.Context
	to  io.WriteCloser
	layout
	live.Pacer

	held     []byte // since the latest reading
	seen     int    // of it
	pcr, dts reading
	unpaced  time.Duration // by the DTS, since the PCR last moved
	now      time.Duration
}

// reading is the latest of a clock, at 90 kHz.
type reading struct {
	pid   int
	ticks int64
}

// step takes a time in a packet, and returns how far the clock has gone on, or zero across a jump.
func (r *reading) step(pid int, ticks int64) time.Duration {
	if r.pid < 0 {
		r.pid = pid
		r.ticks = ticks
	}
	if pid != r.pid {
		return 0
	}
	step := time.Duration(track.Unwrap(ticks, r.ticks)-r.ticks) * time.Second / 90000
	r.ticks = ticks
	if timing.NewLimits(0, true).IsJump(step) {
		return 0
	}
	return step
}

func (w *pacer) Write(data []byte) (int, error) {
	const most = 8 << 20 // bounds the memory for a stream that has no clock at all
	w.held = append(w.held, data...)
	rest := w.held
	for ; w.seen+w.size <= len(rest); w.seen += w.size {
		if step := w.read(w.packet(rest[w.seen:])); step > 0 || w.seen > most {
			if err := w.spread(rest[:w.seen], step); err != nil {
				return 0, err
			}
			rest = rest[w.seen:]
			w.seen = 0
		}
	}
	w.held = w.held[:copy(w.held, rest)]
	return len(data), nil
}

// read returns how much time has passed by a packet.
func (w *pacer) read(p packet) (step time.Duration) {
	const maxStill = time.Second / 2 // five times the longest interval of a PCR (2.7.2)
	if p.flags()&pcrFlag != 0 && p[4] >= 7 {
		step = w.pcr.step(p.pid(), int64(binary.BigEndian.Uint32(p[6:]))<<1|int64(p[10]>>7))
	}
	if step > 0 {
		if w.unpaced > maxStill { // the DTS has stood in for it
			step = 0
		}
		w.unpaced = 0
	}
	if id := p.streamID(); id != nil && *id&0xF0 == videoStreamID {
		if dts := videoStart(p).DTS; dts >= 0 && step > 0 {
			w.dts.step(p.pid(), dts)
		} else if dts >= 0 {
			passed := w.dts.step(p.pid(), dts)
			w.unpaced += passed
			if w.unpaced-passed > maxStill {
				return passed
			} else if w.unpaced > maxStill {
				return w.unpaced
			}
		}
	}
	return step
}

func (w *pacer) spread(packets []byte, over time.Duration) error {
	datagram := 7 * w.size // as many packets as fit in an Ethernet frame
	for at := 0; at < len(packets); at += datagram {
		due := w.now + time.Duration(float64(over)*float64(at)/float64(len(packets)))
		if err := w.Wait(w.ctx, due); err != nil {
			return err
		}
		if _, err := w.to.Write(packets[at:min(at+datagram, len(packets))]); err != nil {
			return errors.WithStack(err)
		}
	}
	w.now += over
	return nil
}

func (w *pacer) Close() error {
	writeErr := w.spread(w.held, 0)
	closeErr := w.to.Close()
	return cmp.Or(writeErr, closeErr)
}
