package demux

import (
	"io"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/live/rtp"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// feedDemuxer is the one of FFmpeg's that can be given packets of RTP by its caller.
const feedDemuxer = "sdp"

// feed has FFmpeg unpack the payloads of a session that Go receives. FFmpeg begins the time of each stream at zero, so
// the feed moves them to where the session has them. A stream's ID is the number of its track.
type feed struct {
	*rtp.Feed
	context *astiav.FormatContext
	hasRead bool
	// hidden has, by track, the part of its time that FFmpeg cannot see: a step of hours wraps the 32 bits of RTP.
	hidden map[int]int64
}

func newFeed(from *rtp.Feed, context *astiav.FormatContext) *feed {
	return &feed{Feed: from, context: context, hidden: map[int]int64{}}
}

// describe returns what the demuxer is opened with, and adds to its options.
func (f *feed) describe(options shim.Options) io.Reader {
	options["sdp_flags"] = "custom_io"
	options["reorder_queue_size"] = "0"
	options["correct_ts_overflow"] = "0"
	return struct{ io.Reader }{strings.NewReader(f.SDP())}
}

// Read implements [io.Reader]. Whatever ends a live input is no failure.
func (f *feed) Read(buffer []byte) (int, error) {
	if !f.hasRead { // the parsers are there by now, and have had nothing
		shim.CountParsersFromZero(f.context)
		f.hasRead = true
	}
	n, err := f.Feed.Read(buffer)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, rtp.ErrRestarted) {
		err = storage.Stopped(err)
	}
	return n, err
}

// start returns where a stream begins, in its own time base.
func (f *feed) start(s *astiav.Stream) (_ int64, ok bool) {
	ticks, rate, ok := f.Start(s.ID())
	if !ok {
		return 0, false
	}
	return astiav.RescaleQ(ticks, astiav.NewRational(1, int(rate)), s.TimeBase()), true
}

// placeStreams follows the probing.
func (f *feed) placeStreams() {
	for _, s := range f.context.Streams() {
		if start, ok := f.start(s); ok && s.StartTime() != astiav.NoPtsValue {
			s.SetStartTime(s.StartTime() + start)
		}
		if f.IsKLV(s.ID()) {
			markAsKLV(s)
		}
	}
}

// place moves a packet, and returns what RTP has told of it.
func (f *feed) place(p *astiav.Packet) rtp.Frame {
	s := f.context.Streams()[p.StreamIndex()]
	start, ok := f.start(s)
	if !ok || p.Pts() == astiav.NoPtsValue {
		return rtp.Frame{}
	}
	frame, isKnown := f.TakeFrame(s.ID(), p.Pts())
	if isKnown {
		f.hidden[s.ID()] = frame.Ticks - p.Pts()
	}
	start += f.hidden[s.ID()]
	p.SetPts(p.Pts() + start)
	if p.Dts() != astiav.NoPtsValue {
		p.SetDts(p.Dts() + start)
	}
	return frame
}
