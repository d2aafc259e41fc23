package mpegts_test

import (
	"bytes"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// stopwatch notes when each packet is written.
type stopwatch struct {
	bytes.Buffer
	began time.Time
	times []time.Duration
}

func (s *stopwatch) Write(data []byte) (int, error) {
	s.times = append(s.times, slices.Repeat([]time.Duration{time.Since(s.began)}, len(data)/oracle.PacketSize)...)
	return s.Buffer.Write(data)
}

func (s *stopwatch) Close() error { return nil }

func TestPace(t *testing.T) {
	// Four seconds at a constant rate, whose clock wraps in the second.
	constant := oracle.Read(t, oracle.Make(t, "in.ts",
		"-f lavfi -i testsrc2=s=64x48:r=25:d=4 -c:v mpeg2video -muxrate 1M -output_ts_offset 95441.5"))
	var m oracle.Multiplex
	for i, p := range oracle.Pictures(t, 100, 0) {
		m.Video(p, int64(i)*3600, int64(i)*3600)
	}
	for name, c := range map[string]struct {
		data           []byte
		length, within time.Duration
	}{
		"by the PCR": {constant, time.Duration(len(constant)) * 8 * time.Microsecond, 30 * time.Millisecond},
		"across a jump": {
			slices.Concat(constant, constant),
			time.Duration(len(constant)) * 16 * time.Microsecond,
			60 * time.Millisecond,
		},
		"with no PCR": {m.Bytes, 4 * time.Second, 600 * time.Millisecond},
	} {
		synctest.Test(t, func(t *testing.T) {
			out := &stopwatch{began: time.Now()}
			paced := mpegts.Pace(t.Context(), out, oracle.PacketSize)
			for block := range slices.Chunk(c.data, 50000) {
				_, err := paced.Write(block)
				equal(t, "error", nil, err)
			}
			equal(t, "error", nil, paced.Close())
			same(t, name, c.data, out.Bytes())
			for i, at := range out.times {
				if due := c.length * time.Duration(i) / time.Duration(len(out.times)); (at - due).Abs() > c.within {
					t.Fatalf("%s: packet %d goes at %s, and is due at %s", name, i, at, due)
				}
			}
		})
	}
}
