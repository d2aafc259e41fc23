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
	begun map[int]bool // the tracks that have given a packet
}

func newFeed(from *rtp.Feed) *feed { return &feed{Feed: from, begun: map[int]bool{}} }

// describe returns what the demuxer is opened with, and adds to its options.
func (f *feed) describe(options shim.Options) io.Reader {
	options["sdp_flags"] = "custom_io"
	options["reorder_queue_size"] = "0"
	options["correct_ts_overflow"] = "0"
	return struct{ io.Reader }{strings.NewReader(f.SDP())}
}

// Read implements [io.Reader]. Whatever ends a live input is no failure.
func (f *feed) Read(buffer []byte) (int, error) {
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
func (f *feed) placeStreams(streams []*astiav.Stream) {
	for _, s := range streams {
		if start, ok := f.start(s); ok {
			s.SetStartTime(start)
		}
	}
}

// place moves a packet of a stream, and returns what RTP has told of it if it is a frame of video.
func (f *feed) place(s *astiav.Stream, p *astiav.Packet) rtp.Frame {
	start, ok := f.start(s)
	if !ok {
		return rtp.Frame{}
	}
	// A parser loses the time of the first frame, for want of a position in a file.
	if !f.begun[s.ID()] && p.Pts() == astiav.NoPtsValue {
		p.SetPts(0)
	}
	f.begun[s.ID()] = true
	frame, _ := f.TakeFrame(s.ID(), p.Pts())
	if p.Pts() != astiav.NoPtsValue {
		p.SetPts(p.Pts() + start)
	}
	if p.Dts() != astiav.NoPtsValue {
		p.SetDts(p.Dts() + start)
	}
	return frame
}
