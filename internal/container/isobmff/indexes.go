package isobmff

import (
	"bytes"
	"math"

	"github.com/Eyevinn/mp4ff/mp4"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// patchSegmentIndex keeps a sidx box right (8.16.3). It gives a distance from its own end, and then sizes.
func (p *Plan) patchSegmentIndex(b *box.Box) error {
	const timesAt, rowSize, sizeBits = 12, 12, 1<<31 - 1
	if len(b.Data) < timesAt {
		return malformed(b.Type)
	}
	width := 4 << min(b.Data[0], 1)
	rowsAt := timesAt + 2*width + 4
	if len(b.Data) < rowsAt || len(b.Data) < rowsAt+rowSize*int(number(b.Data[rowsAt-2:rowsAt])) {
		return malformed(b.Type)
	}
	old := bytes.Clone(b.Data)
	p.patchers = append(p.patchers, func() error {
		at := b.End() + number(old[timesAt+width:][:width])&offsetMask
		fits := setNumber(b.Data[timesAt+width:][:width], p.Boundary(at)-p.Boundary(b.End()))
		for i := range int(number(old[rowsAt-2 : rowsAt])) {
			field := uint32At(old, rowsAt+rowSize*i)
			size := p.Boundary(at+field&sizeBits) - p.Boundary(at)
			setNumber(b.Data[rowsAt+rowSize*i:][:4], field&^sizeBits|size)
			at += field & sizeBits
			fits = fits && size <= sizeBits
		}
		if !fits {
			return unsupported("a segment would grow past what its sidx box can state")
		}
		return nil
	})
	return nil
}

// patchRandomAccess keeps an mfra box right (8.8.9): the offsets of the fragments, and its own size at its end.
func (p *Plan) patchRandomAccess(mfra *box.Box) error {
	for _, b := range mfra.All("tfra") {
		if len(b.Data) < 16 {
			return malformed(b.Type)
		}
		widths := b.Data[11]
		if _, ok := rowsOf(b, 12, 8<<min(b.Data[0], 1)+3+int(widths>>4&3+widths>>2&3+widths&3)); !ok {
			return malformed(b.Type)
		}
		old := box.New(b.Type, b.Data)
		p.patchers = append(p.patchers, func() error {
			index, err := decodeBox[*mp4.TfraBox](old)
			if err != nil {
				return err
			}
			index.Version = b.Data[0]
			for i := range index.Entries {
				offset := &index.Entries[i].MoofOffset
				*offset = uint64(p.moved(int64(*offset & offsetMask)))
				if *offset > math.MaxUint32 {
					index.Version = 1
				}
			}
			var encoded bytes.Buffer
			if err := index.Encode(&encoded); err != nil {
				return errors.WithStack(err)
			}
			b.Data = encoded.Bytes()[8:]
			return nil
		})
	}
	if end := mfra.Find("mfro"); end != nil && len(end.Data) == 8 && uint32At(end.Data, 4) == mfra.Size {
		p.patchers = append(p.patchers, func() error {
			setNumber(end.Data[4:], mfra.Current().Size)
			return nil
		})
	}
	return nil
}

// gpsLog is the box in which dash cameras with Novatek's chips list the offsets and sizes of their GPS records. Those
// lie among the frames, and are in no track.
const gpsLog = "gps "

func (p *Plan) patchGPSLog(b *box.Box) {
	const rowsAt, rowSize = 8, 8
	if len(b.Data) < rowsAt {
		return
	}
	old := bytes.Clone(b.Data)
	end := int(min(rowsAt+rowSize*uint32At(old, 4), int64(len(old))))
	p.patchers = append(p.patchers, func() error {
		for at := rowsAt; at+rowSize <= end; at += rowSize {
			offset := uint32At(old, at)
			if offset < p.File.source.Size() && !setNumber(b.Data[at:at+4], p.moved(offset)) {
				return unsupported("its GPS log would lie past 4 GiB, where its gps box cannot point")
			}
		}
		return nil
	})
}
