package mux

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
)

// FragmentFlags are the movflags of an MP4 in fragments.
const FragmentFlags = "+frag_keyframe+delay_moov+default_base_moof"

const (
	// pcrLead is by how many microseconds the PCR leads the DTS, as the ffmpeg command has it.
	pcrLead = 700_000
	// firstPMTPID is the lowest PID that FFmpeg takes for a PMT. DVB has those below it for its tables.
	firstPMTPID = 0x20
)

// defaults returns the options that make a muxer keep the most of these streams.
func (h header) defaults(muxer *muxers.Traits, streams []*av.OutputStream) shim.Options {
	// Without "unofficial" the MP4 muxer drops Dolby Vision, stereo and spherical boxes.
	options := shim.Options{"strict": "unofficial"}
	if h.target.Output.Live { // nothing is held for more than a second, so that a kill costs at most two
		options["flush_packets"] = "1"
		options["max_interleave_delta"] = "1000000"
		options["cluster_time_limit"] = "1000"
	}
	switch {
	case muxer.Family == muxers.TransportStream:
		h.addTransportDefaults(options)
	case muxer.Family == muxers.MOV:
		h.addMOVDefaults(options, muxer, streams)
	case muxer.Name == muxers.HLS:
		if !h.source.Live { // the default keeps only the last five segments in the playlist
			options["hls_list_size"] = "0"
		}
		// With a method it asks us to delete a segment. By itself it would take the URL for a path.
		if h.target.Output.IsPath() {
			options["method"] = "PUT"
		}
		// A segment must begin at each, and the muxer can only be told to cut at every key frame.
		if h.source.HasBreaks {
			options["hls_time"] = "0.001"
		}
	}
	return options
}

func (h header) addTransportDefaults(options shim.Options) {
	options["max_delay"] = strconv.Itoa(pcrLead)
	options["mpegts_m2ts_mode"] = strconv.FormatBool(h.target.IsBluray)
	if h.target.From != container.MPEGTS {
		return
	}
	if h.source.Context.StartTime() >= pcrLead { // the times can stay, because the first PCR is not below zero
		options["mpegts_copyts"] = "1"
	}
	// The muxer numbers the PMTs on from the first, and they must run into no stream.
	if programs := h.source.Programs; len(programs) > 0 && programs[0].AV.PmtPid() >= firstPMTPID {
		first := programs[0].AV.PmtPid()
		for h.usesPID(first, len(programs)) {
			first++
		}
		options["mpegts_pmt_start_pid"] = strconv.Itoa(first)
	}
}

func (h header) addMOVDefaults(options shim.Options, muxer *muxers.Traits, streams []*av.OutputStream) {
	records := h.target.recordsFragments(muxer)
	if records || !h.target.IsSeekable {
		options["movflags"] = FragmentFlags
	}
	if records {
		options["frag_duration"] = "1000000"
	}
	// With delay_moov, nothing is written until every track has had a packet.
	if records && slices.ContainsFunc(streams, func(s *av.OutputStream) bool { return s.From.Packets == 0 }) {
		options["movflags"] = "+frag_keyframe+empty_moov+frag_discont+default_base_moof"
	}
	if h.needsFreeTags(muxer) {
		options["movflags"] += "+use_metadata_tags"
	}
}

// needsFreeTags reports whether some tag survives only in QuickTime's free form, which has no place for a cover.
func (h header) needsFreeTags(muxer *muxers.Traits) bool {
	if slices.ContainsFunc(h.source.Streams, (*av.Stream).IsCover) {
		return false
	}
	for key := range h.fileTags() {
		key = strings.ToLower(key)
		if !slices.Contains(muxer.Tags, key) && !slices.Contains(brandTags, key) {
			return true
		}
	}
	return false
}

// allowEvents makes the muxer write every frame in a fragment, and no offset from the start of the file.
func allowEvents(options *astiav.Dictionary) error {
	flags := av.Tag(options, "movflags") + "+default_base_moof+skip_trailer"
	if !strings.Contains(flags, "empty_moov") {
		flags += "+delay_moov"
	}
	return errors.WithStack(options.Set("movflags", flags, 0))
}

// stageFiles returns the user's options, with the files that they name staged like the output itself.
func stageFiles(out *container.Output) (shim.Options, error) {
	options := maps.Clone(out.Options)
	for _, key := range []string{"hls_segment_filename", "segment_list", "segment_header_filename"} {
		if options[key] == "" {
			continue
		}
		staged, err := out.Stage(options[key])
		if err != nil {
			return nil, err
		}
		options[key] = staged
	}
	return options, nil
}
