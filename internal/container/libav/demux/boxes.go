package demux

import (
	"io"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// maxEvents bounds the memory of the events that wait for their frames. No fragment has nearly so many.
const maxEvents = 1 << 16

// boxNotes is what the top-level boxes of an MP4 say that libavformat passes over.
type boxNotes struct {
	source        *container.Input
	producerTimes []box.ProducerTime // that no packet has claimed
	events        []box.KLVEvent     // that have not been given out
	repeats       box.Repeats
	index         []byte       // the payload of the moov box of a pipe, until its edit lists have been read
	unread        []box.Header // the emsg and moof boxes of the input itself that have yet to be noted
	// videoDelay is how many ticks FFmpeg adds to the PTS of video whose fragments have negative composition offsets.
	videoDelay int64
}

// note takes a box that FFmpeg is about to read, with its payload if [box.IsNote].
func (n *boxNotes) note(h box.Header, payload []byte) {
	switch h.Type {
	case "prft":
		if t, ok := box.ParseProducerTime(payload); ok {
			n.producerTimes = appendUndated(n.producerTimes, t)
		}
	case "moov":
		n.index = payload
	case "moof":
		n.videoDelay = max(n.videoDelay, isobmff.NegativeOffset(payload))
	case "emsg":
		if e, ok := box.ParseKLVEvent(payload); ok && len(n.events) < maxEvents {
			if !n.repeats.IsRepeat(&e) {
				n.events = append(n.events, e)
			}
			return
		}
	}
	n.source.NoteBox(string(h.Type))
}

// scanPart notes the boxes of a segment, and reports whether they fill it.
func (n *boxNotes) scanPart(file io.ReaderAt, size int64) (isWhole bool) {
	headers, _ := box.Scan(file, size) // a failure shows when it is read
	for _, h := range headers {
		n.note(h, box.Note(file, h))
	}
	return len(headers) > 0 && headers[len(headers)-1].End() == size
}

// scanInput notes the first boxes of an input that FFmpeg reads by itself, if that has KLV in events or in a track.
func (n *boxNotes) scanInput(hasKLVTrack bool) {
	in := n.source
	if in.File == nil || !box.Sniff(in.Head) {
		return
	}
	headers, _ := box.Scan(in.File, in.Size) // FFmpeg has read it
	headers = slices.DeleteFunc(headers, func(h box.Header) bool {
		return (h.Type != "emsg" && h.Type != "moof") || h.End() > in.Size
	})
	if !hasKLVTrack && !slices.ContainsFunc(headers, func(h box.Header) bool { return h.Type == "emsg" }) {
		return
	}
	n.unread = headers
	for range min(len(headers), box.EventsSearched) {
		n.noteUnread()
	}
}

// readUpTo notes the input's boxes before a position.
func (n *boxNotes) readUpTo(position int64) {
	for len(n.unread) > 0 && n.unread[0].Offset < position {
		n.noteUnread()
	}
}

func (n *boxNotes) noteUnread() {
	n.note(n.unread[0], box.Note(n.source.File, n.unread[0]))
	n.unread = n.unread[1:]
}
