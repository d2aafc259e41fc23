package demux

import (
	"bytes"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// unitJoiner gathers the packets of RTP that make one unit of KLV (RFC 6597, 4.2.2).
type unitJoiner struct {
	unit []byte
	pts  int64
}

// push takes a packet, and reports whether it has left a whole unit in it.
func (j *unitJoiner) push(p *astiav.Packet) (isWhole bool, err error) {
	if bytes.HasPrefix(shim.Bytes(p), []byte(klv.KeyPrefix)) && p.Pts() != j.pts {
		j.unit = j.unit[:0] // the end of the one before is lost, and the link has counted that
	}
	j.unit = append(j.unit, shim.Bytes(p)...)
	j.pts = p.Pts()
	if klv.IsUnfinished(j.unit) {
		p.Unref()
		return false, nil
	}
	err = shim.Edit(p, bitstream.Edits{{Delete: p.Size(), Insert: j.unit}})
	j.unit = j.unit[:0]
	return true, err
}
