package fault

import (
	"github.com/mispstamp/mispstamp/internal/pipe"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// Advise adds the flag that helps to an error from a package that knows nothing of flags.
func Advise(err error) error {
	for _, cure := range [...]struct {
		err  error
		hint string
	}{
		{track.ErrStamped, "use --existing replace, or --existing keep to fill only the gaps"},
		{track.ErrLabelled, "use --existing replace, or --existing keep to fill only the gaps"},
		{track.ErrNoTimecode, "give the first label with --timecode"},
		{track.ErrNoTimecodeRate, "give the rate to count at with --rate"},
		{track.ErrNoRate, "give the frame rate with --rate"},
		{track.ErrNoNano, "drop --nano"},
		{clock.ErrOutside, "if the copy is trimmed or padded, see --offset; ffmpeg's -r adds frames at the end, and its fps filter does not"},
		{pipe.ErrStalled, "see --timeout"},
	} {
		if errors.Is(err, cure.err) {
			return Hint(err, cure.hint)
		}
	}
	return err
}
