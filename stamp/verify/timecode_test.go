package verify_test

import (
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

func TestTimecodeCount(t *testing.T) {
	pal := stamp.Rational{Num: 25, Den: 1}
	ntsc := stamp.Rational{Num: 30000, Den: 1001}
	fifty := stamp.Rational{Num: 50, Den: 1}
	const broken = "error timecode-mismatch "
	for name, c := range map[string]struct {
		rate    stamp.Rational
		labels  string // "-" for none, and "!" before one that is flagged as discontinuous
		mpeg2   bool
		require bool
		want    string
	}{
		"midnight":       {rate: pal, labels: "23595924 00000000 00000001"},
		"drop":           {rate: ntsc, labels: "00005929df 00010002df"},
		"tenth minute":   {rate: ntsc, labels: "00095929df 00100002df", want: broken + "1x1"},
		"skip":           {rate: pal, labels: "01000000 01000001 01000003 01000004", want: broken + "2x1"},
		"repeat":         {rate: pal, labels: "01000000 01000000 01000001", want: broken + "1x1"},
		"flagged":        {rate: pal, labels: "01000000 !02000000 02000001"},
		"gap":            {rate: pal, labels: "01000000 - 01000002"},
		"gap, required":  {rate: pal, labels: "01000000 - 01000002", require: true, want: broken + "1x1"},
		"fifty":          {rate: fifty, labels: "01000048 01000049 01000100"},
		"pairs":          {rate: fifty, labels: "01000023 01000023 01000024 01000024 01000100 01000100 01000101"},
		"stuck at fifty": {rate: fifty, labels: "01000003 01000003 01000003", want: broken + "2x1"},
		"one repeat at fifty": {rate: fifty, labels: "01000003 01000003 01000004 01000005 01000006",
			want: broken + "3x1"},
		"other rate": {labels: "01000014 01000100 01000102", want: broken + "2x1"},
		"encoder's default": {rate: pal, labels: "00000000 00000001 00000005", mpeg2: true,
			want: "warning timecode-mismatch 2x1"},
		"default, required": {rate: pal, labels: "00000000 00000001 00000005", mpeg2: true, require: true,
			want: broken + "2x1"},
	} {
		stream := transport
		labels := strings.Fields(c.labels)
		if c.mpeg2 {
			stream.Codec = bitstream.MPEG2
		}
		_, findings := check(t, stream, verify.Options{RequireTimecode: c.require}, len(labels),
			func(f *track.Frame, _ *stamp.Stamp) {
				text, flagged := strings.CutPrefix(labels[f.Index], "!")
				label, err := stamp.ParseTimecode(text)
				f.Label = bitstream.Label{Timecode: label, Discontinuous: flagged}
				f.HasLabel = err == nil
				f.LabelRate, _ = stamp.NewTimecodeRate(c.rate)
			})
		expect(t, name, findings, c.want)
	}
}
