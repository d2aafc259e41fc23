package container

import (
	"fmt"
	"slices"
)

// maxLosses bounds each list of [Losses]. A damaged file could have no end of them.
const maxLosses = 32

// Losses is what an input holds that libavformat does not show, and so would lose in a remux. Each is a phrase for
// the user, such as "its GPS log".
type Losses struct {
	// Unsupported is data. Its loss is refused, unless the user allows it.
	Unsupported []string
	// DroppedMetadata only describes the media, as tags do. Its loss gets a warning.
	DroppedMetadata []string

	secondDescriptions []int // streams
}

// AddUnsupported notes data that would be lost.
func (l *Losses) AddUnsupported(what string) { l.Unsupported = withNew(l.Unsupported, what) }

// AddDroppedMetadata notes a description that would be lost.
func (l *Losses) AddDroppedMetadata(what string) {
	l.DroppedMetadata = withNew(l.DroppedMetadata, what)
}

// AddSecondDescription notes as unsupported the second sample description of a stream, which changes its parameters.
func (l *Losses) AddSecondDescription(stream int) {
	before := len(l.Unsupported)
	l.AddUnsupported(fmt.Sprintf("the second sample description of stream %d", stream))
	if len(l.Unsupported) > before {
		l.secondDescriptions = append(l.secondDescriptions, stream)
	}
}

// HasSecondDescription reports whether that has been noted of a stream.
func (l *Losses) HasSecondDescription(stream int) bool {
	return slices.Contains(l.secondDescriptions, stream)
}

// NoteBox takes the type of a top-level box of an MP4 file or segment.
func (l *Losses) NoteBox(name string) {
	switch name {
	case "ftyp", "styp", "moov", "moof", "mdat", "sidx", "ssix", "mfra", "pdin": // a muxer writes its own
	case "free", "skip", "wide", "junk", "pnot", "PICT", "beam": // padding and previews
	case "meta", "udta", "uuid":
		l.AddDroppedMetadata("its " + name + " box")
	case "emsg":
		l.AddUnsupported("its emsg boxes, which hold events other than KLV")
	default:
		l.AddUnsupported(fmt.Sprintf("its %q boxes", name))
	}
}

func withNew(list []string, what string) []string {
	if slices.Contains(list, what) || len(list) >= maxLosses {
		return list
	}
	return append(list, what)
}
