package mpegts_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func (j *job) checkSaid(t tester, words string) {
	t.Helper()
	if !strings.Contains(j.messages, words) {
		t.Fatalf("%q lacks %q", j.messages, words)
	}
}

func TestCaptureThatBeginsAndEndsInMidPacket(t *testing.T) {
	c := filled(load(t, "h264"), 0)
	for _, size := range []int{188, 192, 204} {
		for _, part := range []int{1, 5, 100, 187} {
			m := begin(c)
			m.fill(oracle.NullPID, 1) // so that the last frame waits for another
			m.play(videoPID, c.pictures)
			m.fill(audioPID, 1)
			whole := m.framed(size)
			last := whole[len(whole)-size:]
			head, tail := last[size-part:], last[:part]
			j := &job{}
			out := j.run(t, slices.Concat(head, whole, tail))
			same(t, "the head", head, out[:part])
			same(t, "the tail", tail, out[len(out)-part:])
			c.checkStamped(t, oracle.Packets(out[part:len(out)-part], size).Demux(videoPID))
			equal(t, "messages", "it is cut short in the middle of a packet\n", j.messages)
		}
	}
}

func TestLostSyncLosesNothing(t *testing.T) {
	c := filled(load(t, "mpeg2"), 0)
	m := begin(c)
	m.play(videoPID, c.pictures)
	for _, size := range []int{3, 188, 1000} {
		for at := 20; at < 30; at++ {
			junk := bytes.Repeat([]byte("noise"), size)[:size]
			j := &job{blocks: []int{at * 7}}
			out := j.run(t, slices.Concat(m.packets[:at].Bytes(), junk, m.packets[at:].Bytes()))
			before, after, found := bytes.Cut(out, junk)
			equal(t, "the junk is kept", true, found)
			c.checkStamped(t, oracle.Packets(slices.Concat(before, after), 188).Demux(videoPID))
			j.checkSaid(t, "it loses sync")
		}
	}
}

func TestFaultyPacketsKeepTheirMark(t *testing.T) {
	c := filled(load(t, "h264"), 0)
	m := begin(c)
	m.play(videoPID, c.pictures[:10])
	m.packets[len(m.packets)-1][1] |= 0x80
	m.fill(oracle.NullPID, 1)
	null := m.packets[len(m.packets)-1]
	null[1] |= 0x80
	m.play(videoPID, c.pictures[10:])
	j := &job{}
	out := oracle.Packets(j.run(t, m.packets.Bytes()), 188)
	c.checkStamped(t, out.Demux(videoPID))
	j.checkSaid(t, "lost or faulty in 1 places")
	faulty := slices.DeleteFunc(out, func(p []byte) bool { return p[1]&0x80 == 0 })
	equal(t, "the faulty null packet", oracle.Transport{null}, faulty.Without(videoPID))
	equal(t, "video is marked", true, len(faulty) > 1)
}

func scramble(packets oracle.Transport) {
	for _, p := range packets {
		p[3] |= 0x80
		for i := range oracle.Payload(p) {
			oracle.Payload(p)[i] ^= 0x5A
		}
	}
}

func TestScrambledPIDBesideAClearOne(t *testing.T) {
	c := load(t, "h264")
	m := &muxer{}
	m.pat(0, 1)
	m.pmt(1, 0, entry(c.streamType, 0x200, ""), entry(c.streamType, videoPID, ""))
	for i := range c.pictures {
		from := len(m.packets)
		m.play(0x200, c.pictures[i:i+1])
		scramble(m.packets[from:])
		m.play(videoPID, c.pictures[i:i+1])
	}
	j := &job{}
	out := oracle.Packets(j.run(t, m.packets.Bytes()), 188)
	c.checkStamped(t, out.Demux(videoPID))
	same(t, "the other PIDs", m.packets.Without(videoPID).Bytes(), out.Without(videoPID).Bytes())
	j.checkSaid(t, "stream 0 is scrambled")
}

func TestPictureThatASilenceParts(t *testing.T) {
	for _, c := range allClips(t) {
		c = c.padded(func() int { return 400 })
		m := begin(c)
		m.play(videoPID, c.pictures[:14])
		late := m.packets[len(m.packets)-1]
		m.packets = m.packets[:len(m.packets)-1]
		m.fill(audioPID, 5<<20/188)
		m.packets = append(m.packets, late)
		m.play(videoPID, c.pictures[14:])
		video := oracle.Packets((&job{}).run(t, m.packets.Bytes()), 188).Demux(videoPID)
		rest, counts := c.unstamp(video.Data())
		same(t, "the video without its stamps", short(c.data()), rest)
		equal(t, "stamps", len(c.pictures), len(counts))
		checkSound(t, video)
	}
}
