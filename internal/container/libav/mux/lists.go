package mux

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
)

// lists keeps the work on playlists and manifests in step with the number of their segments.
//
// The muxers of HLS and DASH write their whole list anew after each segment, and that of HLS also searches it. Nobody
// reads a staged output before its end. So until the trailer, their options are changed to keep the lists short.
type lists struct {
	held    map[string]string           // the values that those options are to have again
	joiners map[string]*playlist.Joiner // by name; nil unless the muxer forgets its segments
	isFinal bool
}

// slidingFlags are the hls_flags that do the same in a sliding playlist as in a whole one.
var slidingFlags = strings.Fields(`independent_segments program_date_time round_durations omit_endlist split_by_time
	periodic_rekey temp_file`)

// maySlide reports whether a [playlist.Joiner] would give the playlist that the HLS muxer writes as a whole.
func maySlide(t *Target) bool {
	options := t.Output.Options
	flags := strings.FieldsFunc(options["hls_flags"], func(r rune) bool { return r == '+' })
	isOther := func(flag string) bool { return !slices.Contains(slidingFlags, flag) }
	return !t.hasByteRanges() && options["hls_init_time"] == "" && !slices.ContainsFunc(flags, isOther)
}

// hold is for a muxer whose header has been written.
func (l *lists) hold(muxer *astiav.FormatContext, t *Target) error {
	window := map[string]string{muxers.HLS: "hls_list_size", muxers.DASH: "window_size"}[t.Outer.Name]
	if window == "" || t.Output.Live || !t.Output.IsPath() {
		return nil
	}
	options := muxer.PrivateData().Options()
	if size, err := options.Get(window, 0); err != nil || size != "0" { // the list is short anyway
		return errors.WithStack(err)
	}
	meanwhile := map[string]string{"hls_playlist_type": "vod"} // which is written only at the end
	if t.Outer.Name == muxers.DASH {
		meanwhile = map[string]string{window: "1", "extra_window_size": strconv.Itoa(math.MaxInt32 - 1)}
	} else if maySlide(t) {
		meanwhile = map[string]string{window: "1", "hls_playlist_type": "0"}
		l.joiners = map[string]*playlist.Joiner{}
	}
	l.held = map[string]string{}
	for key, value := range meanwhile {
		before, err := options.Get(key, 0)
		if err == nil {
			err = options.Set(key, value, 0)
		}
		if err != nil {
			return errors.WithStack(err)
		}
		l.held[key] = before
	}
	return nil
}

// release comes just before the trailer.
func (l *lists) release(muxer *astiav.FormatContext) error {
	l.isFinal = true
	for key, value := range l.held {
		if err := muxer.PrivateData().Options().Set(key, value, 0); err != nil {
			return errors.WithStack(err)
		}
	}
	return nil
}

// whole returns what is to be written for a version of a playlist, which before the end may be nothing.
func (l *lists) whole(name string, version []byte) []byte {
	if l.joiners == nil {
		return version
	}
	name = strings.TrimSuffix(name, ".tmp")
	if l.joiners[name] == nil {
		l.joiners[name] = &playlist.Joiner{}
	}
	switch isMedia := l.joiners[name].Add(version); {
	case !isMedia:
		return version
	case !l.isFinal:
		return nil
	}
	return l.joiners[name].Text()
}
