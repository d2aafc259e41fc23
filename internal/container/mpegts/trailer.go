package mpegts

import (
	"fmt"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// trailer is the latest run of bytes that are in no packet. At the end of a stream, it may be a camera's GPS log.
type trailer struct {
	start, end int64
	isSynced   bool // it begins as a packet does
	hasData    bool // and not only padding
}

func (t *trailer) add(data []byte, position int64, shape layout) {
	if position != t.end || t.start == t.end {
		*t = trailer{start: position, isSynced: len(data) <= shape.prefix || data[shape.prefix] == syncByte}
	}
	t.end = position + int64(len(data))
	t.hasData = t.hasData || slices.ContainsFunc(data, func(b byte) bool { return b != 0 && b != 0xFF })
}

// checkDropped is for an output that has taken only the packets of a whole stream. It refuses the loss of a trailer or,
// if that is allowed, warns.
func (t *trailer) checkDropped(streamSize int64, shape layout, isAllowed bool, warnings warn.Func) error {
	// Any bytes whose last 188 begin with the letter G look as if they ended in a packet.
	isAtEnd := streamSize-t.end <= int64(shape.size)
	isCutShort := t.isSynced && t.end-t.start < int64(shape.size)
	if !isAtEnd || !t.hasData || isCutShort {
		return nil
	}
	problem := fmt.Sprintf("segments and datagrams cannot carry the %d bytes after its last packet "+
		"(a camera's GPS log, perhaps)", streamSize-t.start)
	if !isAllowed {
		return fault.Hint(errors.New(problem), "write one file, or allow the loss with --drop-unsupported")
	}
	warnings.Tell(warning.DataDropped, problem+", which are dropped")
	return nil
}
