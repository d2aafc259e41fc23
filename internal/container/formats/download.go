package formats

import (
	"encoding/binary"

	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/endpoint"
)

// downloadIfNeeded makes a file of a movie that a server gives only from start to end, if its index comes last.
func downloadIfNeeded(in *endpoint.Input) error {
	if !in.IsServed() || !in.IsPipe() || in.Live || !box.Sniff(in.Head) || !hasMediaFirst(in.Head) {
		return nil
	}
	return in.Spool()
}

// hasMediaFirst reports whether the head of a movie shows its media to come before its index.
func hasMediaFirst(head []byte) bool {
	const headerSize = 8
	for len(head) >= headerSize {
		switch string(head[4:headerSize]) {
		case "mdat":
			return true
		case "moov", "moof":
			return false
		}
		size := int64(binary.BigEndian.Uint32(head))
		if size < headerSize {
			return false
		}
		if size > int64(len(head)) { // room that was left for an index, which may not have been used
			return true
		}
		head = head[size:]
	}
	return false
}
