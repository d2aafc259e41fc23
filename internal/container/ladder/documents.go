package ladder

import (
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
)

// This file writes the playlists or the manifest, once all that they list has been written.

func (w *writer) writeDocuments(editor container.Editor, spliced []*rendition) error {
	for i, d := range w.Documents {
		edits, err := w.movedRanges(d)
		if err != nil {
			return err
		}
		if where := w.tree.places; where.isMoved {
			edits = append(edits, d.Relocate(where.of(d.Name), where.of)...)
		}
		if i == 0 {
			edits = append(edits, w.revisedBandwidths()...)
			edits = append(edits, announcements(editor, spliced)...)
		}
		text, err := d.Edited(edits)
		if err != nil {
			return inDocument(err)
		}
		w.tree.files.Expect(w.tree.places.of(d.Name), w.versions[d.Name])
		if err := w.tree.write(d.Name, inMemory(text), nil); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) movedRanges(d *playlist.Document) (edits []playlist.Edit, err error) {
	for i := range d.Ranges {
		r := &d.Ranges[i]
		made := w.tree.records[r.File]
		if made == nil {
			continue
		}
		if r.Offset+r.Length > made.oldSize {
			const message = "it is cut short: it has %d bytes, and the range ends at %d"
			return nil, unreadable(d, r.Line, r.File, errors.Errorf(message, made.oldSize, r.Offset+r.Length))
		}
		if offset, length := made.moved(r.Offset, r.Length); offset != r.Offset || length != r.Length {
			edits = append(edits, r.Moved(offset, length))
		}
	}
	return edits, nil
}

// moved returns where a range of the file now is.
func (r *record) moved(offset, length int64) (int64, int64) {
	if r.moves == nil {
		return offset, length
	}
	return r.moves[offset], r.moves[offset+length] - r.moves[offset]
}

func (w *writer) revisedBandwidths() (edits []playlist.Edit) {
	sizes := func(s *playlist.Segment) (before, after int64) {
		made := w.tree.records[s.File]
		switch {
		case made == nil:
			return s.Length, s.Length
		case s.Length == 0:
			return made.oldSize, made.newSize
		}
		_, after = made.moved(s.Offset, s.Length)
		return s.Length, after
	}
	before := func(s *playlist.Segment) int64 {
		size, _ := sizes(s)
		return size
	}
	after := func(s *playlist.Segment) int64 {
		_, size := sizes(s)
		return size
	}
	for i := range w.Bandwidths {
		if edit, changes := w.Bandwidths[i].Revised(before, after); changes {
			edits = append(edits, edit)
		}
	}
	return edits
}

// announcements returns the edits that tell a player of DASH of the KLV which has been added as events.
func announcements(editor container.Editor, spliced []*rendition) (edits []playlist.Edit) {
	for _, r := range spliced {
		_, hasEvents := r.media.(*fragments)
		if additions := editor.Additions(r.shared); additions != nil && hasEvents {
			for _, value := range isobmff.EventValues(additions) {
				edits = append(edits, r.Announce(box.KLVScheme, value)...)
			}
		}
	}
	return edits
}
