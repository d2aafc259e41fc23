package bitstream_test

import (
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

type units = []st.Unit

var (
	avc   = st.H264{Reorder: 2, Interlaced: true}
	hevc  = st.H265{Reorder: 2, SubLayers: 2}
	mpeg2 = st.MPEG2{RateCode: 3}

	idr  = st.Picture{Type: 'I'}
	rest = st.Picture{Type: 'I', Address: 9} // a later slice of idr

	value     = stamp.Stamp{Count: 1657616732000618, Status: 0x9F}
	ascii     = st.Stamp(st.ASCII, 0x9F, value.Count)
	hevcMicro = st.Stamp(st.H265Micro, 0x9F, value.Count)

	// st2101 is a MIIS core identifier, which is not ours to touch.
	st2101 = []byte("\xa5\x50\x52\xaf\x52\x16\x5f\x45\xa3\x18\x1c\xfc\x7a\xbb\xc2\x67" +
		"\x01\x70\x00\x00\x01\x00\x00\x00\x22\x33\x44\x55")
)

// framings returns those that a codec has.
func framings(e st.Encoder) []st.Framing {
	if e.Codec() == bitstream.MPEG2 {
		return []st.Framing{st.ShortCodes}
	}
	return []st.Framing{st.AnnexB, st.ShortCodes, st.Length1, st.Length2, st.Length4}
}

func newParser(t *testing.T, e st.Encoder, f st.Framing) *bitstream.Parser {
	t.Helper()
	p, err := bitstream.NewParser(e.Codec(), e.Extradata(f))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// parse makes a thorough search.
func parse(t *testing.T, p *bitstream.Parser, packet []byte) *bitstream.Contents {
	t.Helper()
	contents, err := p.Parse(packet, true)
	if err != nil {
		t.Fatal(err)
	}
	return contents
}

// insert stamps the packet's first picture.
func insert(t *testing.T, p *bitstream.Parser, packet []byte, s stamp.Stamp) []byte {
	t.Helper()
	contents := parse(t, p, packet)
	if len(contents.Pictures) == 0 {
		t.Fatalf("no picture in %x", packet)
	}
	_, edit, err := contents.Pictures[0].AppendStamp(nil, s)
	if err != nil {
		t.Fatal(err)
	}
	return bitstream.Edits{edit}.Apply(nil, packet)
}

func strip(t *testing.T, p *bitstream.Parser, packet []byte) []byte {
	t.Helper()
	var edits bitstream.Edits
	for _, m := range parse(t, p, packet).Messages {
		if m.Removal.Delete > 0 {
			edits = append(edits, m.Removal)
		}
	}
	stripped := edits.Apply(nil, packet)
	if len(stripped) != len(packet)+edits.Growth() {
		t.Errorf("%d bytes became %d, but the growth is given as %d", len(packet), len(stripped), edits.Growth())
	}
	return stripped
}
