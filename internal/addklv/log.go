package addklv

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"slices"
	"sort"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// maxStreams is the limit for the KLV streams of one file. Real ones have up to three.
const maxStreams = 16

// packetLog is all the KLV packets of a file, whose bytes are kept out of memory. Close it after use.
type packetLog struct {
	ignoreChecksum bool

	bytes   storage.Scratch
	packets []loggedPacket // in the order of their times, once it is read
	streams []*loggedStream
	broken  int // pieces that are of no whole item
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
	index        int // in its container
	asynchronous bool
	unfinished   []byte       // the start of an item
	first        *stamp.Stamp // nil until a packet has had a time
	latest       stamp.Stamp
}

func (l *packetLog) close() { l.bytes.Close() }

func (l *packetLog) read(ctx context.Context, in *container.Input) (err error) {
	if in.Live {
		return errors.New("it is live, and all its KLV is needed first")
	}
	if bare := metadata.Bare(in); bare != nil {
		err = l.readBare(bare)
	} else {
		err = l.readContainer(ctx, in)
	}
	if err != nil {
		return err
	}
	for _, s := range l.streams {
		if len(s.unfinished) > 0 {
			l.broken++
		}
	}
	if err := l.timeUntimed(); err != nil {
		return err
	}
	slices.SortStableFunc(l.packets, func(a, b loggedPacket) int { return cmp.Compare(a.time.Sub(b.time), 0) })
	return nil
}

// timeUntimed gives the packets that come before their stream's first time that one. Those of a stream with no time at
// all get that of the nearest packet before them in the file.
func (l *packetLog) timeUntimed() error {
	for i := range l.packets {
		p := &l.packets[i]
		if first := l.streams[p.stream].first; !p.hasTime && first != nil {
			p.time = *first
			p.hasTime = true
		}
	}
	firstTimed := slices.IndexFunc(l.packets, func(p loggedPacket) bool { return p.hasTime })
	if firstTimed < 0 {
		return fault.Hint(errors.New("it has no KLV with a time in it"),
			"if the checksums are wrong, see --klv-checksum")
	}
	latest := l.packets[firstTimed].time
	for i := range l.packets {
		if p := &l.packets[i]; p.hasTime {
			latest = p.time
		} else {
			p.time = latest
		}
	}
	return nil
}

func (l *packetLog) readBare(r io.Reader) error {
	s := &loggedStream{}
	l.streams = append(l.streams, s)
	return metadata.ReadBare(r, func(piece []byte) error {
		rest, err := l.addItems(0, append(s.unfinished, piece...))
		s.unfinished = append(s.unfinished[:0], rest...)
		return err
	})
}

// addItems makes a packet of each whole item, and returns the start of the next.
func (l *packetLog) addItems(stream int, data []byte) (rest []byte, err error) {
	for len(data) > 0 {
		size := klv.ItemSize(data)
		switch {
		case size > len(data):
			return data, nil
		case size == 0:
			l.broken++
			data = skipToItem(data)
			continue
		}
		if err := l.add(stream, data[:size]); err != nil {
			return nil, err
		}
		data = data[size:]
	}
	return nil, nil
}

func skipToItem(data []byte) []byte {
	for len(data) > 0 && klv.ItemSize(data) == 0 {
		data = data[1:]
	}
	return data
}

func (l *packetLog) readContainer(ctx context.Context, in *container.Input) error {
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return err
	}
	var unwrapper metadata.Unwrapper
	err = unwrapper.ReadAll(reader, l.addContainerPacket)
	l.broken += int(unwrapper.Skipped())
	return err
}

// addContainerPacket keeps a packet as it is, unless it is only part of an item, or has several times.
func (l *packetLog) addContainerPacket(from *container.Stream, packet clock.KLVPacket) error {
	number, err := l.numberOf(from)
	if err != nil {
		return err
	}
	s := l.streams[number]
	if len(s.unfinished) > 0 && bytes.HasPrefix(packet.Data, []byte(klv.KeyPrefix)) { // its end was lost
		s.unfinished = nil
		l.broken++
	}
	if from.IsAsynchronous || (!packet.HasPTS && len(s.unfinished) == 0) {
		s.asynchronous = true
	}
	s.unfinished = append(s.unfinished, packet.Data...)
	if len(s.unfinished) == 0 || klv.IsUnfinished(s.unfinished) {
		return nil
	}
	whole := s.unfinished
	s.unfinished = s.unfinished[:0]
	if len(l.timesIn(whole)) <= 1 {
		return l.add(number, whole)
	}
	_, err = l.addItems(number, whole)
	return err
}

// numberOf returns the place of a container's stream among the log's.
func (l *packetLog) numberOf(from *container.Stream) (int, error) {
	if i := slices.IndexFunc(l.streams, func(s *loggedStream) bool { return s.index == from.Index }); i >= 0 {
		return i, nil
	}
	if len(l.streams) == maxStreams {
		return 0, errors.Errorf("it has more streams of KLV than the limit of %d", maxStreams)
	}
	l.streams = append(l.streams, &loggedStream{index: from.Index})
	return len(l.streams) - 1, nil
}

func (l *packetLog) timesIn(data []byte) []klv.Time {
	decoder := klv.Decoder{IgnoreChecksum: l.ignoreChecksum}
	return decoder.AppendPacket(nil, data)
}

func (l *packetLog) add(stream int, data []byte) error {
	if len(data) > container.MaxAddedKLV {
		return errors.Errorf("a packet of its KLV has %d bytes, and the limit is %d", len(data), container.MaxAddedKLV)
	}
	s := l.streams[stream]
	if times := l.timesIn(data); len(times) > 0 && times[0].Stamp.Count > 0 { // zero is from a receiver with no fix
		s.latest = times[0].Stamp
		if s.first == nil {
			s.first = new(s.latest)
		}
	}
	l.packets = append(l.packets, loggedPacket{
		time:    s.latest,
		offset:  l.bytes.Bytes().Size(),
		size:    int32(len(data)),
		stream:  uint8(stream),
		hasTime: s.first != nil,
	})
	_, err := l.bytes.Write(data)
	return err
}

// around returns the packets whose times lie less than before ahead of a stamp, and up to after behind it.
func (l *packetLog) around(s stamp.Stamp, before, after time.Duration) []loggedPacket {
	from := sort.Search(len(l.packets), func(i int) bool { return l.packets[i].time.Sub(s) > -before })
	to := from
	for to < len(l.packets) && l.packets[to].time.Sub(s) <= after {
		to++
	}
	return l.packets[from:to]
}

// use returns a packet's bytes, and notes that it has been added.
func (l *packetLog) use(p *loggedPacket) ([]byte, error) {
	data := make([]byte, p.size)
	if _, err := l.bytes.Bytes().ReadAt(data, p.offset); err != nil {
		return nil, errors.WithStack(err)
	}
	p.isUsed = true
	return data, nil
}
