package warning

// Code names a kind of warning. A code keeps its meaning, and later releases may add others.
type Code string

// Warnings of the frames and of the container's time.
const (
	DamagedFrame Code = "damaged-frame" // a frame or a packet cannot be parsed
	TimeJump     Code = "time-jump"     // the container's time jumps
	TimeGap      Code = "time-gap"      // it steps forward, by what may be time that really passed
	TimeStalled  Code = "time-stalled"  // a frame is shown no later than the one before it
	EqualPTS     Code = "equal-pts"     // frames share a PTS or nearly, and are spaced between their neighbours
	DecodeOrder  Code = "decode-order"  // the PTS are in decode order
	UnsurePTS    Code = "unsure-pts"    // FFmpeg may have given frames the wrong PTS
	Unstamped    Code = "unstamped"     // frames are left without a stamp
	VideoSkipped Code = "video-skipped" // a video stream is scrambled, or in a codec that has no stamps
)

// Warnings of the source of time.
const (
	RecordRejected   Code = "record-rejected"    // records of time are frozen, undated or outliers, and are bridged
	RecordMisplaced  Code = "record-misplaced"   // they are not where they should be among the frames
	RecordUnreadable Code = "record-unreadable"  // they are damaged, and are skipped
	ClockStep        Code = "clock-step"         // their clock steps against the video's
	ClockSpeed       Code = "clock-speed"        // it runs at another speed than the video's
	Holdover         Code = "holdover"           // a jump parts frames from the nearest record
	CreationTime     Code = "creation-time"      // the creation time may not be that of the first frame
	NameTime         Code = "name-time"          // the time in a file's name may not be that of the first frame
	ListAssumed      Code = "list-assumed"       // a list leaves its unit, scale or column open
	ZoneAssumed      Code = "zone-assumed"       // the zone of a camera's local times is not certain
	OffsetAssumed    Code = "offset-assumed"     // where a copy begins in its source is not certain
	MatchDoubt       Code = "match-doubt"        // which source frame a picture is from is not certain
	Unsourced        Code = "unsourced"          // frames show nothing of a source, and so are not checked by it
	MatchByTime      Code = "match-by-time"      // frames are paired with the source's by their times alone
	UnevenSpeed      Code = "uneven-speed"       // a copy is sped up by an uneven number of frames
	LeapTableExpired Code = "leap-table-expired" // a time lies past the end of the table of leap seconds
	Finding          Code = "finding"            // verify has, or will have, a finding on the stamps that are written
)

// Warnings of what is read and written.
const (
	DamagedInput    Code = "damaged-input"    // the input is damaged or cut short
	InputStopped    Code = "input-stopped"    // it stalled or was stopped, and what came is kept
	InputChanged    Code = "input-changed"    // it has changed during the run, or is still being written
	Remuxed         Code = "remuxed"          // it cannot be spliced
	DataDropped     Code = "data-dropped"     // the output lacks a stream, packets or files
	MetadataDropped Code = "metadata-dropped" // it lacks something that only describes the media
	KLVLeftOut      Code = "klv-left-out"     // KLV that was to be added is not
	TimingChanged   Code = "timing-changed"   // the container's time in the output is not the input's
	MayNotPlay      Code = "may-not-play"     // FFmpeg cannot decode the start of a stream
	OutputUnchecked Code = "output-unchecked" // the output cannot be read back
	OutputRenamed   Code = "output-renamed"   // a recording has another name, because its own is taken
	TemporaryKept   Code = "temporary-kept"   // a temporary file or object could not be removed
	SegmentKept     Code = "segment-kept"     // an old segment of HLS or DASH could not be deleted
	OwnerChanged    Code = "owner-changed"    // a file that is replaced has another owner
	LinkDown        Code = "link-down"        // the other end of a live link is not there
	LinkUp          Code = "link-up"          // it is there again
	LeftToFFmpeg    Code = "left-to-ffmpeg"   // RTP or RTSP is received by FFmpeg, which tells less of it
	OptionIgnored   Code = "option-ignored"   // an option does nothing here
	FromEarlierRun  Code = "from-earlier-run" // a job that is skipped had warnings when it was run
)
