package mpegts_test

import (
	"bytes"
	"io"
	"runtime"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// follow rewrites a stream, and calls seen with the bytes read so far and the output that the blocks before gave.
func (j *job) follow(t *testing.T, in []byte, seen func(read int, out []byte)) []byte {
	t.Helper()
	var out bytes.Buffer
	w := storage.NewWriter(t.Context(), &out)
	d, source, err := j.open(t.Context(), in, func(read int64) {
		// Closing is the one way to wait for a Writer.
		equal(t, "error", nil, w.Close())
		*w = *storage.NewWriter(t.Context(), &out)
		seen(int(read), out.Bytes())
	})
	defer source.Close()
	equal(t, "error", nil, err)
	equal(t, "error", nil, d.Rewrite(t.Context(), w, j))
	equal(t, "error", nil, w.Close())
	return out.Bytes()
}

func TestLittleIsHeldWhenVideoStops(t *testing.T) {
	const length, most = 10 << 20 / 188, 5 << 20
	c := load(t, "h264")
	for name, next := range map[string]func(*muxer){
		"silence":    func(m *muxer) { m.fill(audioPID, 1) },
		"only PCRs":  func(m *muxer) { m.packet(videoPID, false, m.pcr(), nil) },
		"scrambling": func(m *muxer) { m.fill(videoPID, 1); scramble(m.packets[len(m.packets)-1:]) },
	} {
		t.Run(name, func(t *testing.T) {
			m := begin(c)
			m.play(videoPID, c.pictures)
			for range length {
				next(m)
			}
			out := (&job{}).follow(t, m.packets.Bytes(), func(read int, out []byte) {
				if read-len(out) > most {
					t.Fatalf("%d bytes are held", read-len(out))
				}
			})
			c.checkStamped(t, oracle.Packets(out, 188).Demux(videoPID))
		})
	}
}

func TestLittleIsHeldOfAPESThatNeverEnds(t *testing.T) {
	c := load(t, "h264").looped(60).padded(func() int { return 20000 })
	m := begin(c)
	m.send(videoPID, unbounded(picture{c.data(), 0, c.pictures[0].dts}.pes()))
	out := (&job{}).follow(t, m.packets.Bytes(), func(read int, out []byte) {
		if read-len(out) > 17<<20 {
			t.Fatalf("%d bytes are held", read-len(out))
		}
	})
	c.checkStamped(t, oracle.Packets(out, 188).Demux(videoPID))
}

func TestLiveDelayIsOneFrameBeyondTheReordering(t *testing.T) {
	for _, codec := range oracle.Codecs {
		c := load(t, codec).looped(2).padded(func() int { return 400 })
		m := begin(c)
		var ends []int // of each picture in the input
		for i := range c.pictures {
			m.play(videoPID, c.pictures[i:i+1])
			ends = append(ends, len(m.packets)*188)
		}
		checked := 0
		(&job{live: true, blocks: []int{188}}).follow(t, m.packets.Bytes(), func(read int, out []byte) {
			arrived, _ := slices.BinarySearch(ends, read-188+1)
			if arrived < 2 {
				return
			}
			// A decoder has shown a frame once the DTS has reached its PTS. One frame more may pass.
			now := c.pictures[arrived-2].dts
			due := slices.IndexFunc(c.pictures, func(p picture) bool { return p.pts > now })
			units := oracle.Packets(out, 188).Demux(videoPID).Units
			written := len(units)
			if written > 0 && len(units[written-1].Data) <= len(c.pictures[written-1].data) { // its end is held back
				written--
			}
			if written < due {
				t.Fatalf("%s: %d frames have come and %d are due, but %d are written", codec, arrived, due, written)
			}
			checked = due
		})
		equal(t, "most frames were due", true, checked > oracle.Frames)
	}
}

func TestNothingIsAllocatedForEachFrame(t *testing.T) {
	allocations := func(loops int) int {
		c := load(t, "h264").looped(loops)
		m := begin(c)
		for i := range c.pictures {
			m.play(videoPID, c.pictures[i:i+1])
			m.fill(oracle.NullPID, i%2)
			m.fill(audioPID, 1)
			if i%10 == 0 {
				m.pat(0, 1)
				m.pmt(1, 0, entry(c.streamType, videoPID, ""))
			}
		}
		in := m.packets.Bytes()
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		equal(t, "error", nil, (&job{blocks: []int{8192}}).rewrite(t.Context(), in, io.Discard))
		runtime.ReadMemStats(&after)
		return int(after.Mallocs - before.Mallocs)
	}
	const more = 300
	if extra := allocations(20+more) - allocations(20); extra > more*oracle.Frames/50 {
		t.Errorf("%d more frames took %d more allocations", more*oracle.Frames, extra)
	}
}
