package oracle

import "encoding/binary"

// FlightPeriod is the time from one frame of a [Flight] to the next, in microseconds.
const FlightPeriod = 40_000

// Flight is a stamped recording, in which a test can spoil any frame.
type Flight []FlightFrame

// FlightFrame is one of its frames.
type FlightFrame struct {
	Picture Picture
	Count   uint64
	Status  byte
	KLV     []byte // nil if it has none
}

// NewFlight returns one with nothing wrong: it has a locked clock, and KLV for each frame. The [Pictures] must be in
// display order.
func NewFlight(pictures []Picture, start uint64) (flight Flight) {
	const locked = 0x1F
	for _, p := range pictures {
		count := start + uint64(p.Shown)*FlightPeriod
		flight = append(flight, FlightFrame{Picture: p, Count: count, Status: locked, KLV: ST0601(count)})
	}
	return flight
}

// Shift moves a frame's stamp and its KLV by some microseconds.
func (f *FlightFrame) Shift(by int64) {
	f.Count += uint64(by)
	f.KLV = ST0601(f.Count)
}

// Bytes returns it as a transport stream.
func (f Flight) Bytes() []byte {
	const firstPTS, ticks, slices = 90000, 3600, 2
	m := Multiplex{HasKLV: true}
	for _, frame := range f {
		pts := int64(firstPTS + ticks*frame.Picture.Shown)
		m.Video(frame.Picture.With(frame.sei(), slices), pts, pts)
		if frame.KLV != nil {
			m.KLV(frame.KLV, pts)
		}
	}
	return m.Bytes
}

// sei returns the NAL unit of its stamp (ST 0604.6, Table 2).
func (f *FlightFrame) sei() []byte {
	c := binary.BigEndian.AppendUint64(nil, f.Count)
	return append([]byte("\x06\x05\x1CMISPmicrosectime"),
		f.Status, c[0], c[1], 0xFF, c[2], c[3], 0xFF, c[4], c[5], 0xFF, c[6], c[7], 0x80)
}
