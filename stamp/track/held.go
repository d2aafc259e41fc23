package track

import (
	"slices"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// heldPacket gathers the Result of a packet while the Injector waits for its frames.
type heldPacket struct {
	Result
	number  int64
	size    int
	pending int // pictures whose frame has not been dealt with
	frames  int // frames that begin in it

	hasPictures bool
	guessed     bool // its PTS is ours
	restarts    bool // a jump comes before it

	messages []bitstream.Message
	bundles  []bitstream.Bundle
	pictures []bitstream.Picture // only if the time code is to change
	arena    []byte              // backs the edits; when it grows, the earlier ones keep the old array
}

func (h *heldPacket) reset(number int64, p *Packet, contents *bitstream.Contents) {
	*h = heldPacket{
		Result:      Result{Edits: h.Edits[:0], PTS: p.PTS, DTS: p.DTS},
		number:      number,
		size:        len(p.Data),
		hasPictures: len(contents.Pictures) > 0,
		messages:    append(h.messages[:0], contents.Messages...),
		bundles:     append(h.bundles[:0], contents.Bundles...),
		pictures:    h.pictures[:0],
		arena:       h.arena[:0],
	}
	for i := range h.messages {
		h.detach(&h.messages[i].Removal)
	}
	for _, edit := range contents.Preparations {
		h.detach(&edit)
		h.Edits = append(h.Edits, edit)
	}
}

// detach copies an edit's bytes out of the parser.
func (h *heldPacket) detach(edit *bitstream.Edit) {
	start := len(h.arena)
	h.arena = append(h.arena, edit.Insert...)
	edit.Insert = h.arena[start:]
}

func (h *heldPacket) keepPictures(contents *bitstream.Contents) {
	h.pictures = append(h.pictures, contents.Pictures...)
	for i := range h.pictures {
		h.arena = h.pictures[i].Detach(h.arena)
	}
}

func (h *heldPacket) setTimecode(
	picture *bitstream.Picture, timecode *bitstream.Label, rate stamp.TimecodeRate, dropStamps bool,
) error {
	arena, edit, err := picture.AppendLabel(h.arena, timecode, rate, dropStamps)
	h.arena = arena
	h.Edits = append(h.Edits, edit)
	return err
}

// rewrites reports whether an edit already replaces the unit at an offset.
func (h *heldPacket) rewrites(offset int) bool {
	return slices.ContainsFunc(h.Edits, func(e bitstream.Edit) bool { return e.Offset == offset && e.Delete > 0 })
}

// remove takes out the stamps of one picture, or of noPicture, and returns their number.
func (h *heldPacket) remove(picture int) (count int64) {
	for i := range h.messages {
		if m := &h.messages[i]; m.Picture == picture {
			count++
			if m.Removal.Delete > 0 && !h.rewrites(m.Removal.Offset) {
				h.Edits = append(h.Edits, m.Removal)
			}
		}
	}
	return count
}

func (h *heldPacket) insert(picture *bitstream.Picture, s stamp.Stamp) error {
	arena, edit, err := picture.AppendStamp(h.arena, s)
	h.arena = arena
	h.Edits = append(h.Edits, edit)
	return err
}

// fitBundles follows sortEdits.
func (h *heldPacket) fitBundles() (err error) {
	for _, b := range h.bundles {
		if h.arena, h.Edits, err = b.Fit(h.arena, h.Edits); err != nil {
			return err
		}
	}
	return nil
}

// sortEdits puts the edits in the packet's order; they were made in display order.
func (h *heldPacket) sortEdits() {
	slices.SortStableFunc(h.Edits, func(a, b bitstream.Edit) int { return a.Offset - b.Offset })
}
