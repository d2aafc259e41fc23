package isobmff

import (
	"bytes"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// otherSamples returns the samples that are not video, with nil for those that are not within an mdat box.
func otherSamples(f *File, data []byte) (contents [][]byte) {
	for _, t := range f.tracks {
		if t.isVisual() || t.table.sizes.constant == 1 {
			continue
		}
		var samples []sample
		c := t.table.cursor()
		for s, ok := c.next(); ok; s, ok = c.next() {
			samples = append(samples, s)
		}
		_ = f.eachTraf(t, func(part *traf) bool { // a fragment that is lost shows in the count
			samples, _ = part.appendSamples(samples, 0)
			return true
		})
		for _, s := range samples {
			var content []byte
			h := f.headerAt(s.offset)
			if h.Type == "mdat" && s.offset >= h.Payload() && s.offset+s.size <= min(h.End(), f.source.Size()) {
				content = data[s.offset:][:s.size]
			}
			contents = append(contents, content)
		}
	}
	return contents
}

// FuzzEdit requires that whatever is edited can be opened again, and has its other tracks' samples as they were.
func FuzzEdit(f *testing.F) {
	const clip = "-f lavfi -i color=s=16x16:d=0.16 -f lavfi -i sine=d=0.1:r=8000 -c:v libx264 -bsf:v " +
		"filter_units=remove_types=6 -b:a 8k "
	for _, path := range []string{
		oracle.Make(f, "plain.mov", clip+"-timecode 01:00:00:00"),
		oracle.Make(f, "mixed.mp4", clip+"-frag_duration 80000"),
		oracle.Make(f, "dash.mp4", clip+"-movflags dash -frag_duration 80000"),
		oracle.Make(f, "still.avif", "-f lavfi -i color=s=16x16 -frames:v 1 -c:v libaom-av1 -cpu-used 8"),
	} {
		plain := oracle.Read(f, path)
		stamped, err := stampAll(f.Context(), plain)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(plain)
		f.Add(stamped)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		before, err := open(bytes.NewReader(data), len(data))
		if err != nil {
			return
		}
		_, _ = before.Timestamps()
		_, _ = before.Items()
		_, _ = readAll(before) // it may fail, but not panic
		edited, err := stampAll(t.Context(), data)
		if err != nil {
			return
		}
		after, err := open(bytes.NewReader(edited), len(edited))
		if err != nil {
			t.Fatal(err)
		}
		if !slices.EqualFunc(otherSamples(before, data), otherSamples(after, edited), func(a, b []byte) bool {
			return a == nil || bytes.Equal(a, b)
		}) {
			t.Error("a sample of another track has changed")
		}
	})
}
