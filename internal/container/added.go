package container

import "time"

// MaxAddedKLV is the limit for a packet that is added: what one PES can hold, with room for its headers.
const MaxAddedKLV = 65000

// Additions is the streams of KLV that a writer is to add beside one of video.
type Additions interface {
	// Video returns that stream.
	Video() *Stream
	// Asynchronous says of each added stream whether it is (MISB ST 1402).
	Asynchronous() []bool
	// Replaces reports whether a stream of the input is to be left out.
	Replaces(*Stream) bool
	// Before is asked about each packet of video, by its number, once its Injector has answered for it.
	Before(video *Stream, packet int64) ([]Added, error)
}

// Added is a packet of KLV.
type Added struct {
	Stream int           // among those that are added
	PTS    time.Duration // on the video's clock
	Data   []byte
}
