package track

import "github.com/pkg/errors"

// Limits on look-ahead. Display order needs 16 frames at most, but the first frame shown may follow a whole group of
// discarded ones, and a clock may wait for metadata.
const (
	// Past these, whoever is waiting is told to answer with what it has.
	patientPackets = 512
	patientBytes   = 24 << 20

	// Past these the stream is refused.
	maxHidden    = 16384
	maxHeldBytes = 1 << 30
)

func errHidden() error {
	return errors.Errorf("no frame's time is known within the look-ahead limit of %d frames or %d MiB",
		maxHidden, maxHeldBytes>>20)
}
