package track

import "github.com/pkg/errors"

// Limits on look-ahead. Display order needs 16 frames at most, but the first frame shown may follow a whole group of
// discarded ones, and a clock may wait for metadata.
const (
	// Past these, frames are urgent: whoever is waiting is told to answer with what it has. More would let metadata
	// come later than some 17 s at 30 frames a second, and take more memory for every stream.
	urgentPackets = 512
	urgentBytes   = 24 << 20

	// Past these the stream is refused. They are far above any real group of pictures, and only bound the memory.
	maxHeldFrames = 16384
	maxHeldBytes  = 1 << 30
)

func errLookAhead() error {
	return errors.Errorf("no frame's time is known within the look-ahead limit of %d frames or %d MiB",
		maxHeldFrames, maxHeldBytes>>20)
}
