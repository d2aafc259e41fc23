package isobmff

import (
	"slices"
	"sort"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// CheckEditable returns an error that matches [ErrUnsupported] unless every offset and size that an edit would move is
// one that we know how to put right.
func (f *File) CheckEditable() error {
	for _, t := range f.tracks {
		switch {
		case t.handler == "hint":
			return unsupported("it has a hint track, which points into the frames")
		case t.stream.Kind == container.Video && t.stbl.Find("subs") != nil:
			return unsupported("it lists the sizes of the parts of its frames")
		}
	}
	if slices.ContainsFunc(f.headers, func(h box.Header) bool { return h.Type == "ssix" }) {
		return unsupported("it has an index of the parts of its segments")
	}
	extents, err := f.extents(nil)
	if err != nil {
		return err
	}
	return f.checkExtents(extents)
}

func (frag *fragment) appendExtents(extents []extent) ([]extent, error) {
	hasItems := false
	frag.moof.Walk(func(b *box.Box) { hasItems = hasItems || b.Type == "iloc" })
	if hasItems {
		return nil, unsupported("it has items in a fragment")
	}
	for _, t := range frag.trafs {
		edited := t.track.stream.Kind == container.Video
		if edited && t.box.Find("subs") != nil {
			return nil, unsupported("it lists the sizes of the parts of its frames")
		}
		for _, r := range t.runs {
			extents = append(extents, extent{offset: r.offset, end: r.offset + r.size, edited: edited})
		}
	}
	return extents, nil
}

func (f *File) checkExtents(next extentSource) error {
	var end, editedEnd int64
	for e, ok := next(); ok; e, ok = next() {
		if e.offset < editedEnd || (e.edited && e.offset < end) {
			return unsupported("its samples overlap")
		}
		end = max(end, e.end)
		if !e.edited {
			continue
		}
		editedEnd = e.end
		h := f.headerAt(e.offset)
		if h.Type != "mdat" || e.offset < h.Payload() || (e.end > h.End() && h.End() < f.mediaEnd) {
			return unsupported("its frames are not inside an mdat box")
		}
	}
	return nil
}

// indexAt returns the number of the top-level box that holds an offset, or that of all if none does.
func (f *File) indexAt(offset int64) int {
	return sort.Search(len(f.headers), func(i int) bool { return f.headers[i].End() > offset })
}

func (f *File) headerAt(offset int64) box.Header {
	if i := f.indexAt(offset); i < len(f.headers) {
		return f.headers[i]
	}
	return box.Header{}
}
