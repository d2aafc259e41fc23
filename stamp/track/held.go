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

	messages []bitstream.Message
	arena    []byte // backs the edits; when it grows, the earlier ones keep the old array
}

func (h *heldPacket) reset(number int64, p *Packet, contents *bitstream.Contents) {
	*h = heldPacket{
		Result: Result{Edits: h.Edits[:0], PTS: p.PTS, DTS: p.DTS},
		number: number, size: len(p.Data), hasPictures: len(contents.Pictures) > 0,
		messages: append(h.messages[:0], contents.Messages...), arena: h.arena[:0],
	}
	for i := range h.messages {
		removal, start := &h.messages[i].Removal, len(h.arena)
		h.arena = append(h.arena, removal.Insert...)
		removal.Insert = h.arena[start:]
	}
}

// remove takes out the stamps of one picture, and returns their number.
func (h *heldPacket) remove(picture int) (count int64) {
	for i := range h.messages {
		if m := &h.messages[i]; m.Picture == picture {
			if count++; m.Removal.Delete > 0 {
				h.Edits = append(h.Edits, m.Removal)
			}
		}
	}
	return count
}

func (h *heldPacket) insert(picture *bitstream.Picture, s stamp.Stamp) error {
	arena, edit, err := picture.AppendStamp(h.arena, s)
	h.arena, h.Edits = arena, append(h.Edits, edit)
	return err
}

// sortEdits puts the edits in the packet's order; they were made in display order.
func (h *heldPacket) sortEdits() {
	slices.SortStableFunc(h.Edits, func(a, b bitstream.Edit) int { return a.Offset - b.Offset })
}
