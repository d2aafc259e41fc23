// Package stage has the steps that packets take from a demuxer to a muxer. Each owns its state, and sees only the next.
//
// A remux chains them in this order, and leaves out those that it has no need of:
//
//	Stamper      passes video through its Injector
//	Backlog      keeps the other streams of a live input behind the video
//	Adder        adds KLV beside the frames
//	Segmenter    begins a new file at a key frame; or
//	Reconnector  begins anew for a receiver that has come back
//
// Each file, or each connection, then has a chain of its own:
//
//	Framer        gives packets the framing that the container needs
//	Retimer       makes time run on across wraps and jumps, in the output's time base
//	TransportKLV  puts KLV in its place among the frames of a transport stream; or
//	TimedKLV      gives asynchronous KLV the time of its frame
//	Repairer      changes the time stamps that the muxer would reject
//	Marker        passes a playlist's discontinuities and dates on
//	EventKLV      takes KLV out, for the emsg boxes of a fragmented MP4
//	Pacer         holds a file to the speed of its own clock
//
// Below libav it imports only av and muxers. It opens nothing, and so imports nothing of storage.
package stage

import "github.com/mispstamp/mispstamp/internal/container/libav/av"

// Stage takes packets. Only one goroutine calls it.
type Stage interface {
	// Write takes over the contents of a packet.
	Write(av.Packet) error
	// Flush passes on what must not wait any longer, and then flushes the next stage. At the end it warns of what it
	// has had to change.
	Flush(Reason) error
	// Free releases what it holds, and then frees the next stage.
	Free()
}

// Reason is why a chain is flushed.
type Reason uint8

// The reasons.
const (
	Outage  Reason = iota // the input's link is down, perhaps for long, and more packets may follow
	End                   // the input has ended
	Failure               // the remux has failed, and what was recorded until then is to be kept
)

// File is the chain of one file, or of one connection. Flushing it for any reason but an outage finishes it.
type File interface {
	Stage
	// Streams returns those that it carries.
	Streams() []*av.OutputStream
	// TakeWaiting takes out the packets that wait for video, but for asynchronous KLV before a position.
	TakeWaiting(from int64) Waiting
	// PutWaiting gives it those that were taken out of the file before.
	PutWaiting(Waiting)
	// HasFailed reports whether its latest error was in writing, and not for what it was given.
	HasFailed() bool
	// Abandon is Free for one whose receiver has gone, and must not be waited for.
	Abandon()
}

// Waiting is the packets that wait for video which will be in the next file.
type Waiting struct {
	Data []av.Packet // in the Retimer
	KLV  []av.Packet // in the TransportKLV
}

// writeHeld writes a packet that was held, and frees it.
func writeHeld(next Stage, p av.Packet) error {
	defer p.AV.Free()
	return next.Write(p)
}
