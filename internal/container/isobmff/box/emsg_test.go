package box_test

import (
	"bytes"
	"testing"

	"github.com/Eyevinn/mp4ff/mp4"

	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// What is read can be written again, and mp4ff finds the same in that.
func FuzzKLVEvent(f *testing.F) {
	f.Add((&box.KLVEvent{
		Stream: box.KLVStream(1, true),
		Ticks:  1 << 33,
		Scale:  90000,
		ID:     7,
		Data:   []byte("\x06\x0e\x2b\x34\x00"),
	}).Append(nil)[8:])
	f.Fuzz(func(t *testing.T, payload []byte) {
		e, ok := box.ParseKLVEvent(payload)
		if !ok {
			return
		}
		decoded, err := mp4.DecodeBox(0, bytes.NewReader(e.Append(nil)))
		other, _ := decoded.(*mp4.EmsgBox)
		if err != nil || e.Time() < 0 || other.SchemeIDURI != "urn:misb:KLV:bin:1910.1" || other.Value != e.Stream ||
			other.PresentationTime != uint64(e.Ticks) || other.TimeScale != e.Scale || other.ID != e.ID ||
			!bytes.Equal(other.MessageData, e.Data) {
			t.Errorf("got %+v, and mp4ff %+v, %v", e, other, err)
		}
	})
}
