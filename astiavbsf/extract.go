package astiavbsf

import (
	"slices"

	"github.com/mispstamp/mispstamp/stamp/track"
)

// NewExtractFilter returns a filter that passes packets at once and unchanged. It calls found from
// [Filter.ReceivePacket] for each frame, in display order; the frame is valid during the call.
func NewExtractFilter(extractor *track.Extractor, found func(*track.Frame) error) *Filter {
	return &Filter{stage: &tap{extractor: extractor, found: found}}
}

// tap is the stage that only looks.
type tap struct {
	extractor *track.Extractor
	found     func(*track.Frame) error
	passing   []track.Result
	lent      track.Result
}

func (t *tap) Push(p track.Packet) error {
	if err := t.extractor.Push(p); err != nil {
		return err
	}
	t.passing = append(t.passing, track.Result{PTS: p.PTS, DTS: p.DTS})
	return nil
}

func (t *tap) Flush() { t.extractor.Flush() }

func (t *tap) Next() (*track.Result, error) {
	for f := t.extractor.Next(); f != nil; f = t.extractor.Next() {
		if err := t.found(f); err != nil {
			return nil, err
		}
	}
	if len(t.passing) == 0 {
		return nil, nil
	}
	t.lent = t.passing[0]
	t.passing = slices.Delete(t.passing, 0, 1)
	return &t.lent, nil
}
