package source

import (
	"bytes"
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
)

var ownKLV = Kind{isSet: func(spec *Spec) bool { return spec.KLV }, clocks: fromOwnKLV}

func fromOwnKLV(_ context.Context, s *Source, video *container.Stream) (clock.Clock, error) {
	c := s.Feed.Clock(s.input.Streams, video, s.settings.status())
	if c == nil {
		advice := "name a KLV file with --from-klv=FILE"
		if len(s.input.Chosen) > 1 {
			advice += ", or leave the stream out with --stream"
		}
		return nil, fault.Hint(errors.Errorf("stream %d has no KLV stream beside it", video.Index), advice)
	}
	return c, nil
}

var klvFile = Kind{
	Flag: "from-klv", Usage: "take the time from the input's KLV, or with --from-klv=FILE from that file's", Switch: true,
	Set:  switchOrFile(func(spec *Spec) (*bool, *string) { return &spec.KLV, &spec.KLVFile }),
	File: func(spec *Spec) *string { return &spec.KLVFile },
	Suits: func(name string) int {
		if list.Suits(name) > 0 {
			return 0
		}
		return 2 - Video.Suits(name) // beside an input, bare KLV is what is meant
	},
	hasVideo: true, clocks: fromKLVFile, timing: klvOf,
}

// fromKLVFile reads a file of bare KLV, or else the KLV in a container.
func fromKLVFile(ctx context.Context, s *Source, stream *container.Stream) (clock.Clock, error) {
	in, err := s.openOther(ctx, s.spec.KLVFile)
	if err != nil {
		return nil, err
	}
	decoder := klv.Decoder{IgnoreChecksum: s.settings.IgnoreChecksum}
	var times []klv.Time
	if bare := bareKLV(in.Input); bare != nil {
		times, err = readBare(bare, &decoder)
	} else {
		var reader container.Reader
		if in, reader, err = s.originalReader(ctx, in); err != nil {
			return nil, err
		}
		if len(container.Selection(nil).Among(reader.Streams())) > 0 {
			return s.copyFrom(ctx, in, reader, stream, klvOf)
		}
		times, err = readTimes(reader, &decoder)
	}
	if err != nil {
		return nil, err
	}
	if s.settings.Match == MatchPictures {
		return nil, errNoPictures
	}
	if len(times) == 0 && decoder.WrongChecksums() > 0 {
		return nil, errors.WithStack(klv.ErrChecksum)
	}
	warnOfBad(s.settings.Warn, decoder.Bad(), decoder.WrongChecksums())
	c, err := clock.KLVFromTimes(times, s.settings.status())
	if err != nil {
		return nil, err
	}
	c.Offset, s.feeds = s.settings.Offset, append(s.feeds, &Feed{Warn: s.settings.Warn, clocks: []fedClock{{KLV: c, video: stream}}})
	return c, nil
}

func readBare(r io.Reader, decoder *klv.Decoder) (times []klv.Time, err error) {
	for buffer := make([]byte, 64<<10); err == nil; {
		var n int
		n, err = r.Read(buffer)
		times = decoder.Append(times, buffer[:n])
	}
	if !storage.Ended(err) {
		return nil, errors.WithStack(err)
	}
	return decoder.Flush(times), nil
}

func readTimes(reader container.Reader, decoder *klv.Decoder) (times []klv.Time, err error) {
	var first *int
	var unwrapped unwrapper
	for {
		p, err := reader.Read()
		if storage.Ended(err) {
			return decoder.Flush(times), nil
		} else if err != nil {
			return nil, err
		}
		packets, _ := unwrapped.take(&p)
		for _, k := range packets {
			if n := len(times); first == nil || *first == k.Stream {
				if times = decoder.AppendPacket(times, k.Data); len(times) > n {
					first = &k.Stream
				}
			}
		}
	}
}

// klvOf is a [timing] by the KLV beside a video.
func klvOf(_ context.Context, s *Source, other *otherVideo, warn warn.Func) (originals, error) {
	feed := &Feed{IgnoreChecksum: s.settings.IgnoreChecksum, Warn: warn.InFile(fault.MaskName(s.spec.KLVFile))}
	s.feeds = append(s.feeds, feed)
	times := feed.Clock(other.header.Streams(), other.stream, s.settings.status())
	if other.frames.Metadata = feed.Metadata; times == nil {
		return nil, errors.Errorf("its stream %d has no KLV stream beside it", other.stream.Index)
	}
	next, labels := timedBy(times, other.frames, feed), feed.labelsOf(other.header.Streams(), other.stream)
	if labels == nil || s.settings.Timecode.Mode != track.ContainerTimecode {
		return next, nil
	}
	s.labels = labelsByStamp{}
	return s.labels.noting(next, labels), nil
}

// mxfKey begins an MXF file, which is made of KLV too.
const mxfKey = klv.KeyPrefix + "\x02\x05\x01\x01\x0d\x01\x02\x01"

// keyReach is how far into the input the first key may lie.
const keyReach = 64 << 10

// bareKLV returns the input's bytes if they are KLV in no container, and else nil. They may begin in mid-packet.
func bareKLV(in *endpoint.Input) io.Reader {
	var whole io.Reader
	var head []byte
	switch {
	case in.File != nil:
		whole, head = io.NewSectionReader(in.File, 0, in.Size), make([]byte, keyReach)
		n, _ := in.File.ReadAt(head, 0) // a failure shows when it is read
		head = head[:n]
	case in.Stream != nil:
		whole = in.Stream
		head, _ = in.Stream.Peek(keyReach)
	}
	first := bytes.Index(head, []byte(klv.KeyPrefix))
	if first < 0 || bytes.HasPrefix(head, []byte(mxfKey)) || (first > 0 && (box.Sniff(head) || mpegts.Sniff(head))) {
		return nil
	}
	return whole
}
