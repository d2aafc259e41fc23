package source

import (
	"fmt"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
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
		advice := "name a KLV file with --from-klv=FILE"
		if len(s.subject.Chosen) > 1 {
			advice += ", or leave the stream out with --stream"
		}
		return nil, fault.Hint(errors.Errorf("stream %d has no KLV stream beside it", video.Index), advice)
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

// SkippedKLV returns the warning for KLV items that could not be used.
func SkippedKLV(items int64) string {
	return fmt.Sprintf("skipped KLV packets over the limit of %d MiB, or with a wrong checksum or length: %d", klv.MaxLength>>20, items)
}

func (s *Source) warnOfBad(items int64) {
	if items > 0 {
		s.settings.Warn(SkippedKLV(items))
	}
}
