package bitstream_test

import (
	"bytes"
	"slices"
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// bundle puts units behind one length.
func bundle(all ...st.Unit) []byte { return st.Length4.Packet(st.ShortCodes.Packet(all...)[3:]) }

// restamp removes a packet's stamps and, if asked to, gives each picture a new one.
func restamp(contents *bitstream.Contents, packet []byte, stamps bool) (_ []byte, err error) {
	var edits bitstream.Edits
	for i := 0; stamps && i < len(contents.Pictures); i++ {
		_, edit, _ := contents.Pictures[i].AppendStamp(nil, value) // it fails only for MPEG-2
		edits = append(edits, edit)
	}
	for _, m := range contents.Messages {
		if m.Removal.Delete > 0 {
			edits = append(edits, m.Removal)
		}
	}
	slices.SortStableFunc(edits, func(a, b bitstream.Edit) int { return a.Offset - b.Offset })
	for _, b := range contents.Bundles {
		if _, edits, err = b.Fit(nil, edits); err != nil {
			return nil, err
		}
	}
	return edits.Apply(nil, packet), nil
}

func TestEditsInABundle(t *testing.T) {
	old := avc.UserData(st.Stamp(st.ASCII, 0x1F, 1))
	fresh := avc.UserData(ascii)
	slice, delimiter := avc.Slice(idr), avc.Delimiter()
	apart := st.Length4.Packet
	for name, c := range map[string]struct{ in, stripped, stamped []byte }{
		"in the middle": {bundle(delimiter, old, slice), bundle(delimiter, slice), bundle(delimiter, fresh, slice)},
		"first":         {bundle(old, old, slice), apart(slice), bundle(fresh, slice)},
		"last":          {bundle(slice, old), apart(slice), apart(fresh, slice)},
		"alone":         {append(bundle(old, old), apart(slice)...), apart(slice), apart(fresh, slice)},
	} {
		for stamps, want := range map[bool][]byte{false: c.stripped, true: c.stamped} {
			got, err := restamp(parse(t, newParser(t, avc, st.Length4), c.in), c.in, stamps)
			if err != nil || !bytes.Equal(got, want) {
				t.Errorf("%s: %v\n got %x\nwant %x", name, err, got, want)
			}
		}
	}
}

// FuzzBundle requires that new stamps leave a bundle with its pictures, and one stamp for each.
func FuzzBundle(f *testing.F) {
	f.Add(bundle(avc.Delimiter(), avc.UserData(ascii), avc.Slice(idr), avc.UserData(ascii))[4:])
	f.Add(bundle(avc.UserData(ascii), avc.Prefix(), avc.Slice(idr))[4:])
	f.Fuzz(func(t *testing.T, body []byte) {
		packet := st.Length4.Packet(body)
		before, err := newParser(t, avc, st.Length4).Parse(packet, true)
		if err != nil || len(before.Pictures) == 0 {
			return
		}
		edited, err := restamp(before, packet, true)
		if err != nil {
			t.Fatal(err)
		}
		after, err := newParser(t, avc, st.Length4).Parse(edited, true)
		if n := len(before.Pictures); err == nil && (len(after.Pictures) != n || len(after.Messages) != n) {
			t.Errorf("%d pictures became %d, with %d stamps", n, len(after.Pictures), len(after.Messages))
		}
	})
}
