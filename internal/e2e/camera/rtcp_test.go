package camera_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// reporting serves frames in RTP, whose clock wraps at frame 150, with a report before those that says gives a time.
// A report is of the instant three frames later.
func reporting(t *testing.T, frames int, withSound bool, says func(frame int) time.Time) string {
	t.Helper()
	var packets []byte
	ticks := func(frame int) uint32 { return uint32((frame-150)*3600 + 7) }
	send := func(channel int, packet interface{ Marshal() ([]byte, error) }) {
		data, err := packet.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		packets = append(packets, oracle.Interleaved(channel, data)...)
	}
	header := rtp.Header{Version: 2, PayloadType: 96, SSRC: 1}
	for i, p := range oracle.Pictures(t, frames, 2) {
		if said := says(i); !said.IsZero() {
			said = said.Add(3 * frame)
			send(1, &rtcp.SenderReport{
				SSRC:    1,
				RTPTime: ticks(i + 3),
				NTPTime: uint64(said.Unix()+2208988800)<<32 | uint64(said.Nanosecond())<<32/1e9,
			})
		}
		if withSound {
			send(2, &rtp.Packet{
				Header:  rtp.Header{Version: 2, SSRC: 2, SequenceNumber: uint16(i + 1), Timestamp: uint32(1 + 320*i)},
				Payload: make([]byte, 320),
			})
		}
		for n, unit := range p.Units {
			header.SequenceNumber, header.Timestamp, header.Marker = header.SequenceNumber+
				1, ticks(p.Shown), n == len(p.Units)-1
			send(0, &rtp.Packet{Header: header, Payload: unit})
		}
	}
	media := []string{"m=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000"}
	if withSound {
		media = append(media, "m=audio 0 RTP/AVP 0")
	}
	return oracle.ServeRTSP(t, packets, media...)
}

func TestSenderReports(t *testing.T) {
	oracle.Slow(t)
	options := fromCamera(func(o *media.Options) {
		o.InputOptions = map[string]string{"rtsp_transport": "tcp"}
		o.Timeout = time.Minute
	})
	stepped := func(i int) time.Time { return at(i).Add(time.Duration(min(i/400, 1)) * 5 * time.Second) }
	for i, c := range []struct {
		name         string
		first, every int
		truth        func(int) time.Time
		outlier      int
		warning      string
	}{
		{"late, and once", 60, 1000, at, -1, ""},
		{"across the wrap", 148, 1000, at, -1, ""},
		{"the first is outlier", 25, 125, at, 25, "1 sender report"},
		{"one is outlier", 25, 125, at, 400, "1 sender report"},
		{"a step", 0, 50, stepped, -1, "steps by +5.000 s"},
		{"one is outlier, with sound", 25, 125, at, 400, "1 sender report"},
		{"a step, with sound", 0, 50, stepped, -1, "steps by +5.000 s"},
	} {
		t.Run(c.name, func(t *testing.T) {
			out, warnings := mediatest.Insert(t, reporting(t, 800, i > 4, func(i int) (said time.Time) {
				if i >= c.first && (i-c.first)%c.every == 0 {
					said = c.truth(i)
					if i == c.outlier {
						said = said.Add(time.Minute)
					}
				}
				return said
			}), "out.nut", options) // which cannot hold sound that is written far ahead of its video
			mediatest.Mentions(t, warnings, c.warning)
			isTrue(t, out, 800, c.truth)
		})
	}
	for words, said := range map[string]time.Time{"no record of time has come": {}, "never set": time.Unix(1000, 0)} {
		_, err := media.Insert(t.Context(), reporting(t, 50, false, func(int) time.Time { return said }),
			oracle.Temp(t, "out.ts"), options)
		mediatest.Mentions(t, fmt.Sprint(err), words)
	}
}
