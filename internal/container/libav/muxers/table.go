package muxers

import (
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/internal/container"
)

// Family is a group of muxers that write the same structure, and take the same options.
type Family uint8

// The families that are treated apart.
const (
	OtherFamily Family = iota
	TransportStream
	MOV // MP4, QuickTime and their kin
	Matroska
)

// Data says which data streams a container has a place for. KLV in emsg boxes is apart from this.
type Data uint8

// The answers.
const (
	NoData  Data = iota
	GPMF         // GoPro's metadata
	OwnData      // what came from the same container
	AnyData
)

// Check says how we know that a muxer has written every packet. Some take a packet, report success and write nothing:
// MXF stops with its shortest stream, and WTV spoils AAC.
type Check uint8

// The ways.
const (
	ReadBack   Check = iota // its output is read, and the packets are counted
	Trusted                 // TestTrustedMuxersKeepEveryPacket shows that it drops nothing
	Unreadable              // it writes RTP, or no media at all
)

// Traits is all that differs from one muxer to another. The zero value suits one of which nothing is known.
type Traits struct {
	Name   string
	Family Family
	Check  Check

	// What it can carry. A muxer is asked wherever it gives an honest answer. These are for those that accept
	// anything, and write what no reader can identify.
	Codecs        []string // if not nil, no others
	RefusesHEVC   bool     // it has no tag for it
	Data          Data
	Attachments   bool // and covers, as attachments
	Chapters      bool
	SideData      bool     // rotation, Dolby Vision and spherical projection
	TimeCode      bool     // it writes the tag "timecode" as a track or a field
	Navigation    bool     // it writes a DVD's navigation packs anew
	Tags          []string // for the family MOV, those that have a place of their own, or that describe the file
	NewParameters []string // the video codecs whose parameters may change on the way

	// How it frames packets.
	StartCodes      bool // NAL units have them, and not lengths
	NeedsStartCodes bool // and the muxer does not put them in by itself
	NeedsAVC1       bool // it takes H.264 with lengths only under that tag
	NamesChannels   bool // it must name each channel of PCM, and finds out last if it cannot
	RawAAC          bool // it takes the ADTS headers off
	NeedsNoSize     bool // its header does not describe the pictures

	// How it keeps time.
	HidesLeadIn    bool // an edit list can hide the frames before the first one that is shown
	TimeBaseIsRate bool // it takes the video's time base for the frame rate
	CountsFrames   bool // a packet's place is its DTS, which must not be moved before zero
	IndexesKeys    bool // it aborts the process unless the PTS of a stream's key packets rise

	// SeeksAnywhere says that it goes back further than its header when it finishes, although it is trusted.
	SeeksAnywhere bool
}

// anyCodec stands for all in [Traits.NewParameters].
const anyCodec = "*"

var (
	transportCodecs = strings.Fields(`mpeg1video mpeg2video mpeg4 h264 hevc vvc cavs avs2 avs3 dirac vc1
		mp2 mp3 aac aac_latm ac3 eac3 dts truehd opus s302m
		timed_id3 smpte_2038 klv dvb_subtitle dvb_teletext arib_caption`)
	blurayCodecs = strings.Fields(`mpeg2video h264 hevc vc1
		pcm_bluray ac3 eac3 dts truehd hdmv_pgs_subtitle hdmv_text_subtitle`)
	programCodecs = strings.Fields(`mpeg1video mpeg2video mpeg4 h264 hevc
		mp1 mp2 mp3 ac3 dts pcm_s16be pcm_dvd mlp truehd dvd_subtitle`)

	mp4Tags = strings.Fields(`title artist album_artist composer album date comment genre copyright grouping lyrics
		description synopsis show episode_id network keywords episode_sort season_number media_type hd_video
		gapless_playback compilation track disc tmpo location encoder creation_time timecode`)
	movTags = strings.Fields(`title artist author album date comment genre copyright make model location keywords
		xmp encoder creation_time timecode`)
)

// table has a row for each muxer, or for several that are alike.
var table = []struct {
	names string
	Traits
}{
	{container.MPEGTS, Traits{
		Family: TransportStream, Check: Trusted, Codecs: transportCodecs, StartCodes: true, NeedsNoSize: true,
		NewParameters: []string{"h264"}, // FFmpeg puts them into the packets
	}},
	{container.MP4, Traits{
		Family: MOV, Check: Trusted, Data: GPMF, Chapters: true, SideData: true, Tags: mp4Tags, HidesLeadIn: true,
		TimeCode: true, NamesChannels: true, RawAAC: true,
	}},
	{container.MOV, Traits{
		Family: MOV, Check: Trusted, Data: GPMF, Chapters: true, SideData: true, Tags: movTags, HidesLeadIn: true,
		TimeCode: true, RawAAC: true,
	}},
	{"ipod ismv 3gp 3g2 psp f4v", Traits{
		Family: MOV, Data: GPMF, Chapters: true, SideData: true, Tags: mp4Tags, HidesLeadIn: true, RawAAC: true,
	}},
	{MKV, Traits{
		Family: Matroska, Check: Trusted, Chapters: true, SideData: true, Attachments: true, TimeCode: true,
		RawAAC: true,
	}},
	{"webm", Traits{Family: Matroska, Chapters: true, SideData: true}},
	{"mpeg vob svcd vcd", Traits{Codecs: programCodecs, StartCodes: true, NeedsStartCodes: true}},
	{DVD, Traits{Codecs: programCodecs, StartCodes: true, NeedsStartCodes: true, Navigation: true}},
	{"asf", Traits{RefusesHEVC: true, StartCodes: true, NeedsStartCodes: true, Chapters: true}},
	{"asf_stream wtv", Traits{RefusesHEVC: true, StartCodes: true, NeedsStartCodes: true}},
	{AVI, Traits{RefusesHEVC: true, NeedsAVC1: true, TimeBaseIsRate: true, CountsFrames: true}},
	{MXF, Traits{Data: OwnData, TimeCode: true, StartCodes: true, TimeBaseIsRate: true}},
	{FLV, Traits{Check: Trusted, Data: OwnData, NewParameters: []string{anyCodec}, SeeksAnywhere: true, RawAAC: true}},
	{NUT, Traits{Check: Trusted, Data: AnyData, Chapters: true, IndexesKeys: true}},
	{"h264", Traits{Check: Trusted, StartCodes: true, NeedsNoSize: true, NewParameters: []string{"h264"}}},
	{"hevc", Traits{Check: Trusted, StartCodes: true, NeedsNoSize: true}},
	{"mpeg2video", Traits{Check: Trusted, NeedsNoSize: true}},
	{"rtp rtsp sap null crc md5 hash framecrc framemd5 framehash streamhash data tee fifo", Traits{Check: Unreadable}},
}

// Of returns the traits of a muxer.
func Of(name string) Traits {
	var traits Traits
	for _, row := range table {
		if slices.Contains(strings.Fields(row.names), name) {
			traits = row.Traits
		}
	}
	traits.Name = name
	return traits
}

// Bluray returns the traits of the transport stream muxer when it writes M2TS.
func Bluray() Traits {
	traits := Of(container.MPEGTS)
	traits.Codecs = blurayCodecs
	return traits
}

// TakesNewParameters reports whether the container has a place for a change of a video codec's parameters.
func (t *Traits) TakesNewParameters(codec string) bool {
	return slices.Contains(t.NewParameters, codec) || slices.Contains(t.NewParameters, anyCodec)
}
