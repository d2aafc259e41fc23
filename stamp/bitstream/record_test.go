package bitstream_test

import (
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

func TestRecordCutShortKeepsItsFraming(t *testing.T) {
	for _, e := range []st.Encoder{avc, hevc} {
		record := e.Extradata(st.Length2)
		for cut := range 20 {
			p, err := bitstream.NewParser(e.Codec(), record[:len(record)-cut])
			if err != nil {
				t.Fatal(err)
			}
			// The PPS comes last, and so only the whole record gives the order.
			if got := parse(t, p, st.Length2.Packet(e.Picture(idr)...)).Pictures; len(got) != 1 ||
				got[0].Ordered != (cut == 0) {
				t.Errorf("%v, less %d bytes: got %+v", e.Codec(), cut, got)
			}
		}
	}
}

func FuzzRecord(f *testing.F) {
	for _, e := range []st.Encoder{avc, hevc} {
		f.Add(e.Extradata(st.Length4))
		f.Add(e.Extradata(st.Length1))
		f.Add(e.Extradata(st.AnnexB))
	}
	// A prefix unit that ends where the packet's slice will start.
	f.Add(st.ShortCodes.Packet(avc.Prefix()[:3]))
	f.Fuzz(func(t *testing.T, record []byte) {
		for _, e := range []st.Encoder{avc, hevc} {
			p := newParser(t, e, st.AnnexB)
			p.Configure(record)
			delimiter := map[st.Encoder]st.Unit{avc: avc.Delimiter(), hevc: hevc.Delimiter()}[e]
			contents := parse(t, p, st.AnnexB.Packet(delimiter, e.Picture(idr)[0]))
			for _, picture := range contents.Pictures {
				if _, edit, err := picture.AppendStamp(nil, value); err != nil || edit.Offset != 4+len(delimiter) {
					t.Errorf("%v: the record moved the stamp to %d, %v", e.Codec(), edit.Offset, err)
				}
			}
		}
	})
}
