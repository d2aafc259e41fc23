package mpegts_test

import (
	"bytes"
	"flag"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"pgregory.net/rapid"
)

// TestMain fixes the seed, so that a run fails only for a change in the code. -rapid.seed=0 draws a new one.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "604", "rapid.checks": "400", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// habits is how often, in percent, a random multiplexer does each thing that H.222.0 allows.
type habits struct {
	Join, Split, Unbounded        int // for each PES
	Stuff, Field, Repeat, Restart int // for each packet
	Null, Audio, KLV, LonePCR     int // between packets
}

type randomMuxer struct {
	*muxer
	habits
	random *rand.Rand
	klv    [][]byte
}

func (m *randomMuxer) does(percent int) bool { return m.random.IntN(100) < percent }

// divide cuts a clip into PES packets. Each has the times of the first picture that begins in it (2.4.3.7).
func (m *randomMuxer) divide(c clip) (units [][]byte) {
	var data []byte
	pts, dts := int64(-1), int64(-1)
	end := func() {
		pes := oracle.PES(0xE0, pts, dts, data)
		if m.does(m.Unbounded) || len(pes) > 65535 {
			unbounded(pes)
		}
		units = append(units, pes)
		data = nil
		pts = -1
		dts = -1
	}
	for i, p := range c.pictures {
		if i > 0 && !m.does(m.Join) {
			end()
		}
		if pts < 0 {
			pts = origin + p.pts
			dts = origin + p.dts
		}
		// MPEG-2 gives the times to the picture start code, which is then not to be parted from its sequence header.
		whole := 4
		if c.streamType == 0x02 {
			whole += bytes.Index(p.data, []byte("\x00\x00\x01\x00"))
		}
		rest := p.data
		for ; len(rest) > whole && m.does(m.Split); whole = 1 {
			n := whole + m.random.IntN(len(rest)-whole)
			data = append(data, rest[:n]...)
			rest = rest[n:]
			end()
		}
		data = append(data, rest...)
	}
	end()
	return units
}

func (m *randomMuxer) others() {
	for m.does(m.Null) {
		m.fill(oracle.NullPID, 1)
	}
	if m.does(m.Audio) {
		m.fill(audioPID, 1)
	}
	if m.does(m.KLV) {
		m.klv = append(m.klv, oracle.ST0601(uint64(len(m.packets))))
		m.send(klvPID, oracle.PES(0xBD, -1, -1, m.klv[len(m.klv)-1]))
	}
}

func (m *randomMuxer) field() []byte {
	switch {
	case m.does(m.Restart):
		m.counters[videoPID] += byte(m.random.IntN(14))
		return []byte{0x80}
	case !m.does(m.Field):
		return nil
	}
	return [][]byte{m.pcr(), m.pcr(), {0x40}, {0x20}, {0x06, 9, 3, 'a', 'b', 'c'}}[m.random.IntN(5)]
}

func (m *randomMuxer) scatter(pes []byte) {
	for start := true; len(pes) > 0; start = false {
		m.others()
		if m.does(m.LonePCR) {
			m.packet(videoPID, false, m.pcr(), nil)
		}
		field, n := m.field(), 184
		if field != nil {
			n = 183 - len(field)
		}
		if m.does(m.Stuff) {
			n = 1 + m.random.IntN(1+m.random.IntN(n))
		}
		n = min(n, len(pes))
		m.packet(videoPID, start, field, pes[:n])
		// A repeat with a PCR has a new value in it, and no other change (2.4.3.3).
		pes = pes[n:]
		if (field == nil || field[0] == 0x10) && m.does(m.Repeat) {
			repeat := slices.Clone(m.packets[len(m.packets)-1])
			m.others()
			if field != nil {
				copy(repeat[5:], m.pcr())
			}
			m.packets = append(m.packets, repeat)
		}
	}
}

func drawStream(t *rapid.T, all []clip) (clip, *randomMuxer) {
	often := func(name string) int { return rapid.SampledFrom([]int{0, 0, 5, 30, 70}).Draw(t, name) }
	c := all[rapid.IntRange(0, len(all)-1).Draw(t, "clip")]
	m := &randomMuxer{muxer: begin(c), random: rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), habits: habits{
		Join: often("join"), Split: often("split"), Unbounded: often("unbounded"),
		Stuff: often("stuff"), Field: often("field"), Repeat: often("repeat"), Restart: often("restart") / 10,
		Null: often("null"), Audio: often("audio"), KLV: often("KLV"), LonePCR: often("lone PCR"),
	}}
	most := rapid.SampledFrom([]int{1, 200, 2000}).Draw(t, "padding")
	c = c.padded(func() int { return m.random.IntN(most) })
	for _, pes := range m.divide(c) {
		m.scatter(pes)
	}
	m.others()
	return c, m
}

func allClips(tb testing.TB) (all []clip) {
	for _, codec := range oracle.Codecs {
		all = append(all, load(tb, codec), load(tb, codec).undelimited())
	}
	return all
}

func drawJob(t *rapid.T, strip bool) *job {
	sizes := rapid.OneOf(rapid.IntRange(1, 400), rapid.SampledFrom([]int{188, 192, 204, 1316, 1 << 20}))
	return &job{
		strip:  strip,
		blocks: append(rapid.SliceOfN(sizes, 0, 3).Draw(t, "blocks"), 100),
		live:   rapid.Bool().Draw(t, "live"),
	}
}

// surroundings is all that rewriting must leave alone, in its order.
type surroundings struct {
	Others  []byte   // the frames of the other PIDs
	Fields  [][]byte // the video's adaptation fields
	Headers [][]byte // of its PES packets, but for the length
	KLV     []int    // for each KLV packet, how many PES packets of video have begun
}

func surroundingsOf(stream []byte, size int) (s surroundings) {
	packets := oracle.Packets(stream, size)
	units := packets.Demux(videoPID).Units
	for _, u := range units {
		s.Headers = append(s.Headers, slices.Concat(u.Header[:4], u.Header[6:]))
	}
	for i, p := range packets {
		switch pid, field := oracle.PID(p), oracle.Adaptation(p); {
		case pid == videoPID && field != nil:
			s.Fields = append(s.Fields, field)
		case pid != videoPID && pid != oracle.NullPID:
			s.Others = append(s.Others, stream[i*size:][:size]...)
		}
		if oracle.PID(p) == klvPID {
			begun, _ := slices.BinarySearchFunc(units, i, func(u oracle.Unit, i int) int { return u.First - i })
			s.KLV = append(s.KLV, begun)
		}
	}
	return s
}

func checkSurroundings(t tester, in, out []byte, size int) {
	t.Helper()
	want := surroundingsOf(in, size)
	got := surroundingsOf(out, size)
	equal(t, "bytes beyond the last packet", 0, len(out)%size)
	same(t, "the other PIDs", want.Others, got.Others)
	want.Others = nil
	got.Others = nil
	equal(t, "surroundings", want, got)
}

func TestRewritingChangesOnlyTheStamps(t *testing.T) {
	oracle.Slow(t)
	all := allClips(t)
	rapid.Check(t, func(t *rapid.T) {
		c, m := drawStream(t, all)
		size := rapid.SampledFrom([]int{188, 192, 204}).Draw(t, "size")
		in, inserting := m.framed(size), drawJob(t, false)
		out := inserting.run(t, in)
		c.checkStamped(t, oracle.Packets(out, size).Demux(videoPID))
		checkSurroundings(t, in, out, size)
		equal(t, "KLV", m.klv, inserting.klv)
		equal(t, "messages", "", inserting.messages)

		again := drawJob(t, false).run(t, out)
		c.checkStamped(t, oracle.Packets(again, size).Demux(videoPID))
		checkSurroundings(t, in, again, size)

		back := drawJob(t, true).run(t, out)
		video := oracle.Packets(back, size).Demux(videoPID)
		same(t, "the stripped video", c.data(), video.Data())
		checkSound(t, video)
		checkSurroundings(t, in, back, size)
	})
}

func TestNoEditLeavesEveryByte(t *testing.T) {
	all := allClips(t)
	rapid.Check(t, func(t *rapid.T) {
		_, m := drawStream(t, all)
		in := m.framed(rapid.SampledFrom([]int{188, 192, 204}).Draw(t, "size"))
		for range rapid.IntRange(0, 3).Draw(t, "injuries") {
			at := 8*204 + m.random.IntN(len(in)-8*204)
			in = slices.Delete(in, at, min(at+m.random.IntN(600), len(in)))
		}
		same(t, "the stream", in, drawJob(t, true).run(t, in))
	})
}

func TestLostPacketsStayVisible(t *testing.T) {
	all := allClips(t)
	rapid.Check(t, func(t *rapid.T) {
		c, m := drawStream(t, all)
		for range rapid.IntRange(1, 4).Draw(t, "losses") {
			at := 8 + m.random.IntN(len(m.packets)-8)
			m.packets = slices.Delete(m.packets, at, min(at+1+m.random.IntN(4), len(m.packets)))
		}
		out := oracle.Packets(drawJob(t, false).run(t, m.packets.Bytes()), 188)
		want := m.packets.Demux(videoPID)
		got := out.Demux(videoPID)
		equal(t, "gaps", want.Gaps, got.Gaps)
		rest, _ := c.unstamp(got.Data())
		same(t, "the video without its stamps", short(want.Data()), rest)
		same(t, "the other PIDs", m.packets.Without(videoPID, oracle.NullPID).Bytes(),
			out.Without(videoPID, oracle.NullPID).Bytes())
	})
}
