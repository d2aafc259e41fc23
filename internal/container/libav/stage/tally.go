package stage

import (
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/warn"
)

// tally counts the packets that one warning will tell of.
type tally struct {
	count  int64
	stream *av.Stream // nil if they are of several
}

func (t *tally) add(stream *av.Stream) {
	if t.count == 0 {
		t.stream = stream
	} else if t.stream != stream {
		t.stream = nil
	}
	t.count++
}

// inStream gives a warning the stream, if there is only one.
func (t *tally) inStream(warnings warn.Func) warn.Func {
	if t.stream == nil {
		return warnings
	}
	return warnings.Stream(t.stream.Index)
}

// about also gives it the count, if the packets are frames. Their numbers in display order are not known here.
func (t *tally) about(warnings warn.Func) warn.Func {
	if t.stream != nil && t.stream.IsVideo() {
		warnings = warnings.Frames(-1, t.count)
	}
	return t.inStream(warnings)
}
