package clock_test

import (
	"io"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

// originals gives a frame every 40 ms, with these stamps. "-" is none, and "?" marks a frame that no decoder shows.
func originals(stamps string) func() (clock.Original, error) {
	words := strings.Fields(stamps)
	f := clock.Frame{Timed: true, Elapsed: -frameLength, Duration: frameLength}
	return func() (o clock.Original, err error) {
		if len(words) == 0 {
			return o, io.EOF
		}
		var word string
		word, f.Orphan = strings.CutPrefix(words[0], "?")
		words = words[1:]
		f.Elapsed += frameLength
		o.Frame = f
		o.HasStamp = word != "-"
		if o.HasStamp {
			o.Stamp, _ = parseStamp(word)
		}
		return o, nil
	}
}

func TestCopy(t *testing.T) {
	for _, c := range []struct{ name, source, offset, duration, frames, want string }{
		{"same rate", "1/1F 42/5F 83/00", "0", "40", "0 40 80", "1/1F 42/5F 83/00"},
		{"coarse PTS", "1 42 83", "0", "40", "0 41 79", "1 42 83"},
		{"twice the rate", "1/5F 42", "0", "20", "0 20 40 60", "1/5F 21/1F 42 62"},
		{"a little faster", "1 42 83 124", "0", "30", "0 30 60 90 120", "1 42 62 83 124"},
		{"slower", "1 42 83 124 165 206", "0", "50", "0 50 100 150 200", "1 42 83 165 206"},
		{"repeats that come early", "1 42", "0", "40", "0 30 35 40 50", "1 42 42.001 42.002 52"},
		{"offset", "1 42/DF 83 124", "80", "40", "0 40", "83 124"},
		{"a dropped jump", "1 900/DF 940 980 1020", "0", "80", "0 80 160", "1 940/DF 1020"},
		{"a dropped reversal, then a jump", "900 1/FF 100/DF 140", "0", "120", "0 120", "900 140/FF"},
		{"a frame with no stamp", "1 - 83", "0", "40", "0 40 80", "1 none 83"},
		{"beyond the end", "1 42", "0", "40", "0 40 80", "1 42 outside"},
		{"padding in front", "100 142", "-40", "40", "0 40", "60 100"},
		{"a cut between frames, with hidden ones", "1 42 83 124 165", "90", "40", "-120 -80 -40 0 40",
			"1 42 83 124 165"},
		{"a cut between frames, padded", "1 42 83 124 165", "90", "40", "0 40", "83 124"},
		{"hidden frames may lie outside", "100 142", "0", "40", "-40 0 40", "60 100 142"},
		{"a source from mid-group", "?1 ?42 83 124", "0", "40", "0 40", "83 124"},
		{"a source from mid-group, and an offset", "?1 42 83", "40", "40", "0", "83"},
		{"both from mid-group", "?1 ?42 83", "0", "40", "?0 ?40 80", "1 42 83"},
		{"no key frame", "?1 ?42", "0", "40", "0", "the source video has no key frame from which to match the copy"},
		{"an empty source", "", "0", "40", "0", "the source video has no frames"},
	} {
		source := clock.Copy(originals(c.source), millis(c.offset))
		var got []string
		for i, word := range strings.Fields(c.frames) {
			at, orphan := strings.CutPrefix(word, "?")
			r, err := source.Read(clock.Frame{
				Index: int64(i), Timed: true, Elapsed: millis(at), Duration: millis(c.duration), Orphan: orphan,
				Discard: millis(at) < 0,
			})
			switch {
			case errors.Is(err, clock.ErrOutside):
				got = append(got, "outside")
			case errors.Is(err, clock.ErrNoTime):
				got = append(got, "none")
			case err != nil:
				got = append(got, err.Error())
			default:
				got = append(got, brief(r))
			}
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestCopyStreamsItsSource(t *testing.T) {
	calls := 0
	next := originals(strings.Repeat("1 ", 100))
	source := clock.Copy(func() (clock.Original, error) { calls++; return next() }, 0)
	if _, err := source.Read(clock.Frame{Timed: true}); err != nil || calls > 2 {
		t.Errorf("%d frames were read for the first; %v", calls, err)
	}
}
