package source

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/pkg/errors"
)

// fedClock is a clock that is fed with the KLV of a program.
type fedClock struct {
	*clock.KLV
	program int
}

func (s *Source) ownKLV(video *container.Stream) (clock.Clock, error) {
	if !container.HasKLV(s.subject.Streams, video.Program) {
		return nil, fault.Hint(errors.Errorf("stream %d has no KLV stream beside it", video.Index),
			"name a KLV file with --from-klv=FILE, or leave the stream out with --stream")
	}
	c := clock.NewKLV(s.settings.status())
	s.fed = append(s.fed, fedClock{c, video.Program})
	return c, nil
}

// Metadata takes each KLV packet of the input.
func (s *Source) Metadata(p container.Packet) {
	for _, c := range s.fed {
		if c.program == p.Stream.Program {
			c.Add(p.KLV())
		}
	}
}

// EndOfInput follows the last packet.
func (s *Source) EndOfInput() {
	var bad int64
	for _, c := range s.fed {
		c.End()
		bad = max(bad, c.Bad())
	}
	s.warnOfBad(bad)
}

func (s *Source) warnOfBad(items int64) {
	if items > 0 {
		s.settings.Warn(fmt.Sprintf("skipped KLV packets with a wrong checksum or length: %d", items))
	}
}

// klvFile reads a file of bare KLV, or else the KLV in a container.
func (s *Source) klvFile(ctx context.Context, place int) (clock.Clock, error) {
	var decoder klv.Decoder
	times, isBare, err := readBare(s.spec.KLVFile, &decoder)
	if err != nil {
		return nil, err
	}
	if !isBare {
		reader, err := s.openOther(ctx, s.spec.KLVFile)
		if err != nil {
			return nil, err
		}
		if len(input.Selection(nil).Among(reader.Streams())) > 0 {
			return s.klvBesideVideo(reader, place)
		}
		if times, err = readTimes(reader, &decoder); err != nil {
			return nil, err
		}
	}
	s.warnOfBad(decoder.Bad())
	return clock.KLVFromTimes(times, s.settings.status())
}

// readBare reads a file if it begins like KLV, but not like MXF, which is made of KLV too.
func readBare(path string, decoder *klv.Decoder) (times []klv.Time, isBare bool, err error) {
	const key, mxf = "\x06\x0e\x2b\x34", "\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02\x01"
	if input.IsURL(path) || path == "-" {
		return nil, false, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, false, errors.WithStack(err)
	}
	defer file.Close()
	for buffer := make([]byte, 64<<10); ; isBare = true {
		n, err := io.ReadFull(file, buffer)
		if head := string(buffer[:min(n, len(mxf))]); !isBare && (head == mxf || !looksBare(buffer[:n], key)) {
			return nil, false, errors.WithStack(unlessEnd(err))
		}
		times = decoder.Append(times, buffer[:n])
		if err != nil {
			return decoder.Flush(times), true, errors.WithStack(unlessEnd(err))
		}
	}
}

func unlessEnd(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil
	}
	return err
}

// looksBare allows for a recording that begins in mid-packet, and tells it from a transport stream.
func looksBare(head []byte, key string) bool {
	return bytes.HasPrefix(head, []byte(key)) || (bytes.Contains(head, []byte(key)) && !input.IsContainer(head))
}

func readTimes(reader container.Reader, decoder *klv.Decoder) (times []klv.Time, err error) {
	var first *container.Stream
	for {
		p, err := reader.Read()
		if input.Ended(err) {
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
func (s *Source) klvBesideVideo(reader container.Reader, place int) (clock.Clock, error) {
	frames, video, err := s.pairedFrames(reader, place)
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
			if ended = input.Ended(err); ended {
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
	return clock.Copy(next, 0), nil
}
