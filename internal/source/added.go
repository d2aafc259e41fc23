package source

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// This file reads the KLV that is to be put back beside the frames.

// maxAddedStreams is the limit for those of one file.
const maxAddedStreams = 16

// klvLog is all the packets of a file, whose bytes are kept out of memory.
type klvLog struct {
	bytes   storage.Scratch
	packets []loggedPacket // in the order of their times, once it is read
	streams []*loggedStream

	ignoreChecksum bool
	broken         int // pieces that are of no whole item
}

type loggedPacket struct {
	time    stamp.Stamp // its own, or its neighbour's
	offset  int64
	size    int32
	stream  uint8
	hasTime bool
	isUsed  bool
}

type loggedStream struct {
	key          int
	asynchronous bool
	unfinished   []byte
	first        *stamp.Stamp
	latest       stamp.Stamp
}

func (l *klvLog) read(ctx context.Context, in *container.Input) (err error) {
	if in.Live {
		return errors.New("it is live, and all its KLV is needed first")
	} else if bare := bareKLV(in.Input); bare != nil {
		err = l.readBare(bare)
	} else {
		err = l.readContainer(ctx, in)
	}
	if err != nil {
		return err
	}
	for i := range l.packets {
		if p := &l.packets[i]; !p.hasTime && l.streams[p.stream].first != nil {
			p.time, p.hasTime = *l.streams[p.stream].first, true
		}
	}
	for _, s := range l.streams {
		l.broken += min(len(s.unfinished), 1)
	}
	if !slices.ContainsFunc(l.packets, func(p loggedPacket) bool { return p.hasTime }) {
		return fault.Hint(errors.New("it has no KLV with a time in it"), "if the checksums are wrong, see --klv-checksum")
	}
	l.placeUntimed()
	slices.SortStableFunc(l.packets, func(a, b loggedPacket) int { return cmp.Compare(a.time.Sub(b.time), 0) })
	return nil
}

// placeUntimed gives the packets of a stream that has no time at all that of the nearest before them in the file.
func (l *klvLog) placeUntimed() {
	latest := l.packets[slices.IndexFunc(l.packets, func(p loggedPacket) bool { return p.hasTime })].time
	for i := range l.packets {
		if p := &l.packets[i]; p.hasTime {
			latest = p.time
		} else {
			p.time = latest
		}
	}
}

func (l *klvLog) readBare(r io.Reader) (err error) {
	s := &loggedStream{}
	l.streams = append(l.streams, s)
	for buffer := make([]byte, 64<<10); err == nil; {
		var n int
		n, err = r.Read(buffer)
		rest, takeErr := l.takeItems(0, append(s.unfinished, buffer[:n]...))
		s.unfinished, err = append(s.unfinished[:0], rest...), cmp.Or(takeErr, err)
	}
	if storage.Ended(err) {
		return nil
	}
	return errors.WithStack(err)
}

// takeItems makes a packet of each whole item, and returns the start of the next.
func (l *klvLog) takeItems(stream int, data []byte) (rest []byte, err error) {
	for len(data) > 0 && err == nil {
		switch size := klv.ItemSize(data); {
		case size > len(data):
			return data, nil
		case size > 0:
			err, data = l.take(stream, data[:size]), data[size:]
		default:
			l.broken++
			for data = data[1:]; len(data) > 0 && klv.ItemSize(data) == 0; {
				data = data[1:]
			}
		}
	}
	return nil, err
}

func (l *klvLog) readContainer(ctx context.Context, in *container.Input) error {
	reader, err := formats.NewReader(ctx, in)
	var unwrapped unwrapper
	for err == nil {
		var p container.Packet
		if p, err = reader.Read(); err != nil {
			break
		}
		packets, _ := unwrapped.take(&p)
		for i := 0; i < len(packets) && err == nil; i++ {
			err = l.takePacket(p.Stream, packets[i].HasPTS, packets[i].Data)
		}
	}
	if l.broken += int(unwrapped.bad()); storage.Ended(err) {
		return nil
	}
	return err
}

// takePacket keeps a container's packet as it is, unless it is only part of an item, or has several times.
func (l *klvLog) takePacket(from *container.Stream, hasPTS bool, data []byte) error {
	i := slices.IndexFunc(l.streams, func(s *loggedStream) bool { return s.key == from.Index })
	if i < 0 && len(l.streams) == maxAddedStreams {
		return errors.Errorf("it has more streams of KLV than the limit of %d", maxAddedStreams)
	} else if i < 0 {
		i, l.streams = len(l.streams), append(l.streams, &loggedStream{key: from.Index})
	}
	s := l.streams[i]
	if len(s.unfinished) > 0 && bytes.HasPrefix(data, []byte(klv.KeyPrefix)) {
		s.unfinished, l.broken = nil, l.broken+1
	}
	s.asynchronous = s.asynchronous || from.IsAsynchronous || (!hasPTS && len(s.unfinished) == 0)
	if s.unfinished = append(s.unfinished, data...); klv.IsUnfinished(s.unfinished) || len(s.unfinished) == 0 {
		return nil
	}
	whole := s.unfinished
	if s.unfinished = s.unfinished[:0]; len(l.timesIn(whole)) <= 1 {
		return l.take(i, whole)
	}
	_, err := l.takeItems(i, whole)
	return err
}

func (l *klvLog) timesIn(data []byte) []klv.Time {
	decoder := klv.Decoder{IgnoreChecksum: l.ignoreChecksum}
	return decoder.AppendPacket(nil, data)
}

func (l *klvLog) take(stream int, data []byte) error {
	if len(data) > container.MaxAddedKLV {
		return errors.Errorf("a packet of its KLV has %d bytes, and the limit is %d", len(data), container.MaxAddedKLV)
	}
	s := l.streams[stream]
	if times := l.timesIn(data); len(times) > 0 && times[0].Stamp.Count > 0 { // zero is from a receiver with no fix
		s.latest = times[0].Stamp
		s.first = cmp.Or(s.first, new(s.latest))
	}
	l.packets = append(l.packets, loggedPacket{time: s.latest, offset: l.bytes.Bytes().Size(), size: int32(len(data)), stream: uint8(stream), hasTime: s.first != nil})
	_, err := l.bytes.Write(data)
	return err
}
