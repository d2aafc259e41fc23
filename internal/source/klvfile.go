package source

import (
	"context"
	"io"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/pkg/errors"
)

// klvFile reads a file of bare KLV, or else the KLV in a container.
func (s *Source) klvFile(ctx context.Context, stream *container.Stream) (clock.Clock, error) {
	in, err := s.openOther(ctx, s.spec.KLVFile)
	if err != nil {
		return nil, err
	}
	var decoder klv.Decoder
	var times []klv.Time
	if bare := in.BareKLV(); bare != nil {
		times, err = readBare(bare, &decoder)
	} else {
		var reader container.Reader
		if reader, err = in.Reader(ctx); err != nil {
			return nil, err
		}
		if len(input.Selection(nil).Among(reader.Streams())) > 0 {
			return s.klvBesideVideo(ctx, reader, stream)
		}
		times, err = readTimes(reader, &decoder)
	}
	if err != nil {
		return nil, err
	}
	if s.settings.hasOffset() {
		return nil, fault.Usage(errors.New("it has no video, from whose first frame --offset would count"))
	}
	s.warnOfBad(decoder.Bad())
	return clock.KLVFromTimes(times, s.settings.status())
}

func readBare(r io.Reader, decoder *klv.Decoder) (times []klv.Time, err error) {
	for buffer := make([]byte, 64<<10); err == nil; {
		var n int
		n, err = r.Read(buffer)
		times = decoder.Append(times, buffer[:n])
	}
	if !container.Ended(err) {
		return nil, errors.WithStack(err)
	}
	return decoder.Flush(times), nil
}

func readTimes(reader container.Reader, decoder *klv.Decoder) (times []klv.Time, err error) {
	var first *container.Stream
	for {
		p, err := reader.Read()
		if container.Ended(err) {
			return decoder.Flush(times), nil
		} else if err != nil {
			return nil, err
		}
		if n := len(times); p.Stream.Kind == container.KLV && (first == nil || first == p.Stream) {
			if times = decoder.AppendPacket(times, p.Data); len(times) > n {
				first = p.Stream
			}
		}
	}
}

// maxAwaiting is how many frames of another video may wait for its KLV.
const maxAwaiting = 4096

// klvBesideVideo gives another video's frames their times from its KLV, and copies those.
func (s *Source) klvBesideVideo(ctx context.Context, reader container.Reader, stream *container.Stream) (clock.Clock, error) {
	frames, video, err := s.pairedFrames(reader, stream)
	if err != nil {
		return nil, err
	}
	if !container.HasKLV(reader.Streams(), video.Program) {
		return nil, errors.Errorf("its stream %d has no KLV stream beside it", video.Index)
	}
	times := clock.NewKLV(s.settings.status())
	frames.Metadata = func(p container.Packet) {
		if p.Stream.Program == video.Program {
			times.Add(p.KLV())
		}
	}
	var awaiting []clock.Frame
	ended := false
	next := func() (clock.Original, error) {
		for len(awaiting) > 0 || !ended {
			if len(awaiting) > 0 {
				f := awaiting[0]
				f.Urgent = len(awaiting) > maxAwaiting
				if reading, err := times.Read(f); !errors.Is(err, clock.ErrNotYet) {
					awaiting = slices.Delete(awaiting, 0, 1)
					return clock.Original{Frame: f, Stamp: reading.Stamp, HasStamp: true}, fault.InFile(s.spec.KLVFile, err)
				}
			}
			_, f, err := frames.Next()
			if ended = container.Ended(err); ended {
				times.End()
				s.warnOfBad(times.Bad())
			} else if err != nil {
				return clock.Original{}, fault.InFile(s.spec.KLVFile, err)
			} else {
				times.Preview(f.Frame)
				awaiting = append(awaiting, f.Frame)
			}
		}
		return clock.Original{}, io.EOF
	}
	return s.copyFrom(ctx, videoFile{s.spec.KLVFile, video.Index}, stream, next), nil
}
