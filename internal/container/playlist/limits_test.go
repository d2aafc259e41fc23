package playlist_test

import (
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
)

func TestAWeekIsWithinTheLimits(t *testing.T) {
	const week = 7 * 24 * 3600
	const segment = "#EXT-X-PROGRAM-DATE-TIME:2022-07-12T09:05:03.000Z\n#EXTINF:1.001,\nsegment-000000.ts\n"
	for _, text := range []string{
		"#EXTM3U\n" + strings.Repeat(segment, week),
		"<MPD>" + strings.Repeat(`<S t="0" d="96256"/>`, week),
	} {
		if err := playlist.CheckLimits("https://example.com/cameras/north/index", []byte(text)); err != nil {
			t.Error(err)
		}
	}
}
