package libav

import (
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// mp4Tags are the tags that the MP4 muxer has a place for, or that describe the file itself.
var mp4Tags = strings.Fields(`title artist album_artist composer album date comment genre copyright grouping lyrics
	description synopsis show episode_id network keywords episode_sort season_number media_type hd_video
	gapless_playback compilation track disc tmpo location encoder creation_time timecode`)

// movTags are the same for QuickTime.
var movTags = strings.Fields(`title artist author album date comment genre copyright make model location keywords
	xmp encoder creation_time timecode`)

// brandTags are how the MP4 demuxer shows the ftyp box.
var brandTags = []string{"major_brand", "minor_version", "compatible_brands"}

func (r *remux) isBluray() bool {
	if mode, set := r.to.Options["mpegts_m2ts_mode"]; set {
		return mode == "1" || mode == "true"
	}
	extension := strings.ToLower(path.Ext(r.to.Name))
	return extension == ".m2ts" || extension == ".mts"
}

// muxerDefaults returns the options that make a muxer keep the most.
func (r *remux) muxerDefaults(format string) shim.Options {
	// Without "unofficial" the MP4 muxer drops Dolby Vision, stereo and spherical boxes.
	options := shim.Options{"strict": "unofficial"}
	if r.to.Live { // a kill is to cost at most a second or two
		options["flush_packets"], options["max_interleave_delta"], options["cluster_time_limit"] = "1", "1000000", "1000"
	}
	switch {
	case format == container.MPEGTS:
		options["max_delay"] = "700000" // as the ffmpeg command has it: the PCR leads the DTS by this much
		options["mpegts_m2ts_mode"] = strconv.FormatBool(r.isBluray())
		if r.from == container.MPEGTS && r.in.context.StartTime() >= 700000 {
			options["mpegts_copyts"] = "1"
		}
		if programs := r.in.context.Programs(); len(programs) > 0 && programs[0].PmtPid() >= 0x20 && r.from == container.MPEGTS {
			options["mpegts_pmt_start_pid"] = strconv.Itoa(r.freePMTRange(programs))
		}
	case container.IsMOV(format):
		if !r.seekable || r.recordsFragments(format) {
			options["movflags"] = fragmentFlags
		}
		if r.recordsFragments(format) {
			options["frag_duration"] = "1000000"
		}
		// With delay_moov, nothing is written until every track has had a packet.
		if r.recordsFragments(format) && slices.ContainsFunc(r.kept, func(s *inputStream) bool { return s.packets == 0 }) {
			options["movflags"] = "+frag_keyframe+empty_moov+frag_discont+default_base_moof"
		}
		if r.needsFreeTags(format) {
			options["movflags"] += "+use_metadata_tags"
		}
	case format == hls:
		if !r.in.source.Live { // the default keeps only the last five segments in the playlist
			options["hls_list_size"] = "0"
		}
		if r.in.files.breaks() { // a segment must begin at each, and the muxer can only be told to cut at every key frame
			options["hls_time"] = "0.001"
		}
	}
	return options
}

// recordsFragments reports whether the output is a live MP4 or MOV whose form the user has left to us.
func (r *remux) recordsFragments(format string) bool {
	return r.to.Live && container.IsMOV(format) && r.to.Options["movflags"] == ""
}

// freePMTRange returns the first program's PMT PID, from which the muxer numbers them all, or the next PID from
// which they run into no stream's.
func (r *remux) freePMTRange(programs []*astiav.Program) int {
	start := programs[0].PmtPid()
	for slices.ContainsFunc(r.in.streams, func(s *inputStream) bool {
		return s.av.ID() >= start && s.av.ID() < start+len(programs)
	}) {
		start++
	}
	return start
}

// needsFreeTags reports whether some tag survives only in QuickTime's free form, which has no place for a cover.
func (r *remux) needsFreeTags(format string) bool {
	known := mp4Tags
	if format == container.MOV {
		known = movTags
	}
	if slices.ContainsFunc(r.in.streams, func(s *inputStream) bool { return isCover(s.av) }) {
		return false
	}
	return slices.ContainsFunc(slices.Collect(maps.Keys(shim.OptionsOf(r.in.context.Metadata()))), func(key string) bool {
		key = strings.ToLower(key)
		return !slices.Contains(known, key) && !slices.Contains(brandTags, key)
	})
}

// forbidKeepAlive stops HLS and DASH from using a connection again by themselves, which they can only with FFmpeg's
// own HTTP. Go's client does it for them.
func forbidKeepAlive(options *astiav.Dictionary) error {
	return errors.WithStack(options.Set(keepAlive, "0", 0))
}

const keepAlive = "http_persistent"

// stageFiles returns the user's options, with the files that they name staged like the output itself.
func (r *remux) stageFiles() (options shim.Options, err error) {
	options = maps.Clone(r.to.Options)
	for _, key := range []string{"hls_segment_filename", "segment_list", "segment_header_filename"} {
		if options[key] != "" && err == nil {
			options[key], err = r.to.Stage(options[key])
		}
	}
	return options, err
}

// checkUsed refuses a user's option that FFmpeg has left in the dictionary: it is most likely misspelt.
func checkUsed(left *astiav.Dictionary, user shim.Options, flag string) error {
	for _, key := range slices.Sorted(maps.Keys(user)) {
		if left.Get(key, nil, 0) != nil {
			return fault.Usage(errors.Errorf("%s %s: neither the format nor the protocol has such an option", flag, key))
		}
	}
	return nil
}

func tag(d *astiav.Dictionary, key string) string {
	if d != nil {
		if entry := d.Get(key, nil, 0); entry != nil {
			return entry.Value()
		}
	}
	return ""
}
