package stage

import (
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

const (
	// maxRejectedRun is how many frames in a row may be rejected: some ten seconds. A recording that takes no more
	// video must not look as if it went on.
	maxRejectedRun = 256
	// fewRejects may be most of a short or sparse stream, and still be damage. A lost datagram spoils one or two.
	fewRejects = 8
)

// Rejects keeps the account of the packets that a filter or a muxer does not take. Damage costs only those packets and
// a warning. If most of a stream is rejected, that is no damage, but something that the container cannot carry.
type Rejects struct {
	Warn warn.Func
	// MayLoseStream allows the loss of most of a stream that is not video.
	MayLoseStream bool

	streams []*rejectedStream
}

type rejectedStream struct {
	stream   *av.Stream
	cause    error // the first
	count    int64
	run      int64 // of the latest, with none accepted between them
	accepted int64 // before that run
}

// Add notes a packet that was rejected, given how many of its stream have been accepted. It fails if there is no
// sense in going on.
func (r *Rejects) Add(stream *av.Stream, accepted int64, cause error) error {
	i := slices.IndexFunc(r.streams, func(s *rejectedStream) bool { return s.stream == stream })
	if i < 0 {
		i = len(r.streams)
		r.streams = append(r.streams, &rejectedStream{stream: stream, cause: cause})
		const message = "%s has a damaged packet, which is left out (%v)"
		r.Warn.Stream(stream.Index).Printf(warning.DataDropped, message, stream.Describe(), cause)
	}
	s := r.streams[i]
	if accepted != s.accepted {
		s.accepted = accepted
		s.run = 0
	}
	s.count++
	s.run++
	if stream.IsVideo() && s.run > maxRejectedRun {
		return errors.WithMessagef(cause, "the output takes no more of %s", stream.Describe())
	}
	return nil
}

// End tells how many packets are left out, or refuses the loss of a stream. It asks how many were accepted.
func (r *Rejects) End(accepted func(*av.Stream) int64) error {
	for _, s := range r.streams {
		kept := accepted(s.stream)
		isMostlyLost := s.count > max(kept, fewRejects)
		err := errors.WithMessagef(s.cause, "the output does not take %d of the %d packets of %s",
			s.count, s.count+kept, s.stream.Describe())
		switch {
		case s.stream.IsVideo() && (isMostlyLost || kept == 0):
			return err
		case isMostlyLost && !r.MayLoseStream:
			return fault.Hint(err, "choose another container, or allow the loss with --drop-unsupported")
		case s.count > 1:
			const message = "damaged packets of %s that are left out: %d"
			r.Warn.Stream(s.stream.Index).Printf(warning.DataDropped, message, s.stream.Describe(), s.count)
		}
	}
	return nil
}
