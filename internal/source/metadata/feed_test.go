package metadata_test

import (
	"bytes"
	"testing"
	"testing/iotest"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

const count = 1657616732000618

func TestKLVGoesOnlyToTheVideoOfItsProgram(t *testing.T) {
	streams := []*container.Stream{
		{Index: 0, Program: 1, Kind: container.Video},
		{Index: 1, Program: 1, Kind: container.KLV},
		{Index: 2, Program: 2, Kind: container.Video},
		{Index: 3, Program: 2, Kind: container.KLV},
		{Index: 4, Program: 3, Kind: container.Video},
	}
	var feed metadata.Feed
	first := feed.KLV(streams, streams[0], stamp.Unlocked)
	second := feed.KLV(streams, streams[2], stamp.Unlocked)
	if feed.KLV(streams, streams[4], stamp.Unlocked) != nil || feed.KLV(streams, streams[0], stamp.Unlocked) != first {
		t.Error("a video has one clock if its program has KLV, and else none")
	}
	good := klv.AppendLocalSet(nil, count)
	bad := klv.AppendLocalSet(nil, count+1)
	bad[len(bad)-1]++
	for _, data := range [][]byte{good, bad} {
		feed.Add(container.Packet{Stream: streams[1], Packet: track.Packet{Data: data, PTS: track.NoTimestamp}})
	}
	feed.End()
	var got []warning.Warning
	feed.WarnOfUnreadable(warn.Into(&got))
	if first.Packets() != 1 || second.Packets() != 0 || len(got) != 1 || got[0].Code != warning.RecordUnreadable {
		t.Errorf("%d and %d packets, and %+v", first.Packets(), second.Packets(), got)
	}
}

func TestBareKLVMayComeInAnyPieces(t *testing.T) {
	data := klv.AppendLocalSet(klv.AppendLocalSet([]byte("the end of a packet"), count), count+40_000)
	times, err := metadata.BareTimes(iotest.OneByteReader(bytes.NewReader(data)), &klv.Decoder{})
	if err != nil || len(times) != 2 || times[1].Stamp.Count != count+40_000 {
		t.Errorf("%+v: %v", times, err)
	}
}
