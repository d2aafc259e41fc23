package bsf

import (
	"strings"
	"sync"

	"github.com/mispstamp/mispstamp/internal/provenance/trace"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Inputs is what the ffmpeg program shows of the streams that it reads. It is safe for concurrent use.
//
// A filter after an encoder is opened only with the first frame. So packets are noted from the start if any output
// has the filter, and until all have turned out to have no use for them.
type Inputs struct {
	mutex    sync.Mutex
	log      *trace.Log // nil if the host has expected no filter
	streams  map[StreamID]*trace.Stream
	unopened int
	needed   bool
}

// StreamID is an input's number, and a stream's in it.
type StreamID struct{ File, Stream int }

// Expect takes the bitstream filters of an output, as the user wrote them.
func (in *Inputs) Expect(filters string) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.unopened += strings.Count(filters, "misp_stamp")
	if in.log == nil {
		in.log = &trace.Log{}
		in.streams = map[StreamID]*trace.Stream{}
	}
}

// Open is [Open] with the log of these inputs.
func (in *Inputs) Open(stream track.Stream, options map[string]string, warn func(string)) (*Filter, error) {
	in.mutex.Lock()
	log := in.log
	in.mutex.Unlock()
	f, err := Open(stream, options, log, warn)
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.unopened = max(in.unopened-1, 0)
	in.needed = in.needed || (err == nil && f.NeedsOrigins())
	return f, err
}

// Note takes a video packet, and returns its origin. It asks describe for the input's name and the stream the first
// time.
func (in *Inputs) Note(id StreamID, describe func() (string, track.Stream), p track.Packet) trace.Origin {
	in.mutex.Lock()
	wanted := in.needed || in.unopened > 0
	stream := in.streams[id]
	if wanted && stream == nil {
		name, about := describe()
		stream = in.log.Add(name, id.Stream, about)
		in.streams[id] = stream
	}
	in.mutex.Unlock()
	if !wanted {
		return 0
	}
	return stream.Note(p)
}
