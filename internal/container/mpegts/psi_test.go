package mpegts_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestTablesThatSpanPackets(t *testing.T) {
	const programs = 60 // 240 bytes of PAT
	all := allClips(t)
	m := &muxer{}
	m.pat(0, programs)
	for i := range programs {
		m.pmt(i+1, 0, entry(0x0F, 0x300+i, "\xF0\xC8"+strings.Repeat("x", 200)),
			entry(all[i%len(all)].streamType, 0x200+i, ""))
	}
	for frame := range oracle.Frames {
		for i := range programs {
			m.play(0x200+i, all[i%len(all)].pictures[frame:frame+1])
		}
	}
	out := oracle.Packets((&job{}).run(t, m.packets.Bytes()), 188)
	for i := range programs {
		all[i%len(all)].checkStamped(t, out.Demux(0x200+i))
	}
}

// changes returns jobs that meet a change of the tables while they probe, and later.
func changes() []*job { return []*job{{}, {blocks: []int{1316}}, {blocks: []int{188}, live: true}} }

func TestProgramThatIsAddedLater(t *testing.T) {
	first, second := load(t, "h264"), load(t, "h265")
	m := begin(first)
	m.play(videoPID, first.pictures[:15])
	m.pat(1, 2)
	m.pmt(2, 0, entry(second.streamType, 0x200, ""))
	m.play(0x200, second.pictures)
	m.play(videoPID, first.pictures[15:])
	for _, j := range changes() {
		out := oracle.Packets(j.run(t, m.packets.Bytes()), 188)
		first.checkStamped(t, out.Demux(videoPID))
		second.checkStamped(t, out.Demux(0x200))
	}
}

func TestPIDThatChangesWhatItCarries(t *testing.T) {
	notVideo := func(m *muxer) {
		for i := range 5 {
			m.send(videoPID, oracle.PES(0xBD, -1, -1, oracle.ST0601(uint64(i))))
		}
	}
	entries := map[string][]byte{"audio": entry(0x0F, videoPID, ""), "klv": entry(0x06, videoPID, "\x05\x04KLVA")}
	for _, order := range []string{
		"h264 h265 mpeg2", "h264 audio h264", "mpeg2 klv h265", "klv h264", "audio h265 audio",
	} {
		t.Run(order, func(t *testing.T) {
			m := &muxer{}
			m.pat(0, 1)
			parts := strings.Fields(order)
			for version, part := range parts {
				if other, ok := entries[part]; ok {
					m.pmt(1, byte(version), other)
					notVideo(m)
					continue
				}
				m.pmt(1, byte(version), entry(load(t, part).streamType, videoPID, ""))
				m.play(videoPID, load(t, part).pictures)
			}
			for _, j := range changes() {
				got := oracle.Packets(j.run(t, m.packets.Bytes()), 188).Demux(videoPID)
				checkSound(t, got)
				want := m.packets.Demux(videoPID).Units
				units := got.Units
				equal(t, "PES packets", len(want), len(units))
				var clips uint64
				for _, part := range parts {
					n := oracle.Frames
					if entries[part] == nil {
						load(t, part).checkStampedAfter(t, oracle.Elementary{Units: units[:n]}, clips)
						clips++
					} else {
						n = 5
						same(t, part, oracle.Elementary{Units: want[:n]}.Data(),
							oracle.Elementary{Units: units[:n]}.Data())
					}
					want = want[n:]
					units = units[n:]
				}
			}
		})
	}
}

func TestFramesBeforeTheTablesAreStamped(t *testing.T) {
	c := load(t, "h265")
	m := begin(c)
	m.play(videoPID, c.pictures)
	late := slices.Concat(m.packets[2:30], m.packets[:2], m.packets[30:])
	c.checkStamped(t, oracle.Packets((&job{}).run(t, late.Bytes()), 188).Demux(videoPID))
}
