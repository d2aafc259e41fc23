package rtp

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	pion "github.com/pion/rtp"
	"pgregory.net/rapid"
)

const (
	testDelay = 100 * time.Millisecond
	spacing   = 4 * time.Millisecond
)

var epoch = time.Unix(1_700_000_000, 0)

// run returns the packets of a sender from one start, each with its place among all as its payload.
func run(header pion.Header, first, count int) (packets []packet) {
	for i := first; i < first+count; i++ {
		packets = append(packets, packet{
			Header:  header,
			payload: binary.BigEndian.AppendUint32(nil, uint32(i)),
			arrived: epoch.Add(time.Duration(i) * spacing),
		})
		header.SequenceNumber++
		header.Timestamp += uint32(ticksOf(spacing, videoRate))
	}
	return packets
}

func placeOf(p packet) int { return int(binary.BigEndian.Uint32(p.payload)) }

// sequence returns what a sequencer makes of packets in the order of their arrival.
func sequence(packets []packet) []packet {
	slices.SortStableFunc(packets, func(a, b packet) int { return a.arrived.Compare(b.arrived) })
	s := sequencer{rate: videoRate, delay: testDelay}
	for _, p := range packets {
		s.push(p)
	}
	s.end()
	return s.ready
}

func TestEachPacketComesOnceAndInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var arriving []packet
		var want []int
		var header pion.Header
		first := 0
		for range rapid.IntRange(1, 3).Draw(t, "runs") {
			header.SSRC = rapid.Uint32Range(1, 2).Draw(t, "SSRC")
			step := rapid.OneOf(rapid.IntRange(-400, -10), rapid.IntRange(10, 60000)).Draw(t, "step")
			header.SequenceNumber += uint16(step)
			header.Timestamp += 1 << 29
			count := rapid.IntRange(200, 300).Draw(t, "count")
			for i, p := range run(header, first, count) {
				fate := rapid.IntRange(0, 19).Draw(t, "fate")
				if fate == 0 && i > 10 && i < count-10 {
					continue
				}
				want = append(want, placeOf(p))
				if fate == 1 {
					p.arrived = p.arrived.Add(5 * spacing)
				}
				arriving = append(arriving, p)
				if fate == 2 {
					p.arrived = p.arrived.Add(time.Duration(rapid.IntRange(0, 20).Draw(t, "again")) * spacing)
					arriving = append(arriving, p)
				}
			}
			header.SequenceNumber += uint16(count)
			first += count + rapid.IntRange(0, 200).Draw(t, "pause")
		}
		var got []int
		for _, p := range sequence(arriving) {
			got = append(got, placeOf(p))
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Fatal(diff)
		}
	})
}

func TestLossIsCountedAndWaitedForOnlySoLong(t *testing.T) {
	packets := slices.Delete(run(pion.Header{SequenceNumber: 65530}, 0, 12), 4, 7)
	s := sequencer{rate: videoRate, delay: testDelay}
	for _, p := range packets {
		s.push(p)
	}
	s.advance(packets[0].arrived.Add(testDelay))
	if n := len(s.ready); n != 4 {
		t.Errorf("%d packets come before the gap", n)
	}
	if want := packets[4].arrived.Add(testDelay); !s.deadline().Equal(want) {
		t.Errorf("it waits until %s, and not %s", s.deadline(), want)
	}
	s.advance(s.deadline())
	if rest := s.ready[4:]; len(rest) != 5 || rest[0].lost != 3 {
		t.Errorf("after the gap come %v", rest)
	}
}

func TestSenderThatNumbersAllAlike(t *testing.T) {
	packets := run(pion.Header{}, 0, 50)
	for i := range packets {
		packets[i].SequenceNumber = 0
	}
	if got := sequence(packets); len(got) != len(packets) {
		t.Errorf("%d of %d packets come", len(got), len(packets))
	}
}

func TestLateCopyOfAStreamIsNoRestart(t *testing.T) {
	packets := run(pion.Header{}, 0, 1000)
	for _, p := range slices.Clone(packets) {
		p.arrived = p.arrived.Add(3 * takeover)
		packets = append(packets, p)
	}
	if got := sequence(packets); len(got) != 1000 {
		t.Errorf("%d packets come", len(got))
	}
}
