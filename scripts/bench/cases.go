package main

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pkg/errors"
)

// A command is one side of a comparison. In its line, IN and OUT stand for the files, SOURCE and LIST for sources of
// time, mispstamp, ffmpeg and patched for the programs that the flags name, and EACH, FEW, INTO and ROWS for scripts.
type command struct {
	label string
	line  string
	reads variant
}

const (
	insertLine = "mispstamp insert IN OUT -q --start 2022-07-12T09:05:03Z"
	batchLine  = "sh -c FEW sh mispstamp batch insert IN OUT -q --start 2022-07-12T09:05:03Z"
	matchLine  = "mispstamp insert IN OUT -q --from-video SOURCE"
	ladderLine = "sh -c INTO sh mispstamp IN OUT"
	encodeLine = "patched -nostdin -v error -i IN -an -s 1280x720 -c:v libx264 -preset superfast "
	x264Line   = "patched -nostdin -v error -i IN -c:v libx264 -preset veryfast -c:a copy OUT"
	quickLine  = "patched -nostdin -v error -i IN -c:v libx264 -preset ultrafast -c:a copy -f mpegts "
	ffmpegLine = "ffmpeg -nostdin -v error -i IN"
)

var (
	insert      = command{"insert", insertLine, plain}
	insertLibav = command{"insert --engine libav", insertLine + " --engine libav", plain}
	insertTenth = command{"insert on a tenth", insertLine, tenth}
	extract     = command{"extract", "mispstamp extract IN -q", stamped}
	verify      = command{"verify", "mispstamp verify IN -q", stamped}
	filter      = command{
		"misp_stamp",
		"patched -nostdin -v error -i IN -map 0 -c copy -bsf:v misp_stamp=start=20220712T090503Z OUT",
		plain,
	}
	noFilter   = command{"the same ffmpeg without it", "patched -nostdin -v error -i IN -map 0 -c copy OUT", plain}
	batch      = command{"batch of 1,000", batchLine, clips}
	batchTenth = command{"batch of 100", batchLine, fewClips}
	xargs      = command{"xargs -P ffmpeg -c copy", "sh -c EACH sh ffmpeg IN OUT", clips}
	matchAll   = command{"insert --match pictures", matchLine + " --match pictures", transcoded}
	matchSome  = command{"insert --from-video", matchLine, transcoded}
	decode     = command{
		"ffmpeg -f null on both", "patched -nostdin -v error -i IN -i SOURCE -map 0:v -map 1:v -f null -", transcoded,
	}
	insertLadder      = command{"insert, 3 × 1,000 segments", ladderLine, ladder}
	insertShortLadder = command{"insert, 3 × 100 segments", ladderLine, shortLadder}
	insertLongLadder  = command{"insert, 3 × 10,000 segments", ladderLine, longLadder}
	copyLadder        = command{"cp -r", "cp -r IN OUT", ladder}

	fromList   = command{"insert --from-list", "mispstamp insert IN OUT -q --from-list LIST", plain}
	fromCamera = command{"insert --from-camera", "mispstamp insert IN OUT -q --from-camera", cued}
	fromTAI    = command{"insert --from-tai", "mispstamp insert IN OUT -q --from-tai --existing replace", withTAI}
	insertTAI  = command{"insert --tai", insertLine + " --tai", plain}

	prefixed       = command{"run", "mispstamp run " + x264Line, stamped}
	unprefixed     = command{"the same transcode without it", x264Line, stamped}
	prefixedFile   = command{"run, to a file", "mispstamp run " + quickLine + "OUT", stamped}
	prefixedPipe   = command{"run, to a pipe", "mispstamp run " + quickLine + "-", stamped}
	unprefixedFile = command{"the same transcode without it", quickLine + "OUT", stamped}
	unprefixedPipe = command{"the same transcode without it", quickLine + "-", stamped}

	carry    = command{"misp_stamp, carrying", encodeLine + "-bsf:v misp_stamp OUT", stamped}
	noCarry  = command{"the same transcode without it", encodeLine + "OUT", stamped}
	copyFile = command{"cp", "cp IN OUT", plain}
	readFile = command{"cat", "cat IN", stamped}
	remux    = command{"ffmpeg -map 0 -c copy", ffmpegLine + " -map 0 -c copy OUT", plain}
	demux    = command{"ffmpeg -map 0:v -c copy -f null", ffmpegLine + " -map 0:v -c copy -f null -", stamped}
)

// longCase begins the names of those that take as long as all the others together, and run only if they are asked for.
const longCase = "long"

// A comparison gives one row for each of its clips in each container.
type comparison struct {
	name          string
	subject, peer command
	clips         []clip
}

var (
	containers = []string{"ts", "mp4", "mkv"}
	everyClip  = []clip{h264, h265, mpeg2, tiny}

	comparisons = []comparison{
		{"cp", insert, copyFile, []clip{h264}},
		{"cat", extract, readFile, []clip{h264}},
		{"verify", verify, readFile, []clip{h264}},
		{"insert", insert, remux, everyClip},
		{"libav", insertLibav, remux, []clip{h264}},
		{"extract", extract, demux, everyClip},
		{"filter", filter, noFilter, []clip{h264}},
		{"batch", batch, xargs, []clip{tiny}},
		{"growth", batch, batchTenth, []clip{tiny}},
		{"scaling", insert, insertTenth, []clip{h264, tiny}},
		{"ladder", insertLadder, copyLadder, []clip{rung}},
		{"segments", insertLadder, insertShortLadder, []clip{rung}},
		{"many-segments", insertLongLadder, insertLadder, []clip{tiny}},
		{"match", matchAll, decode, []clip{minute}},
		// For its memory; on so many frames, ffmpeg would decode for an hour.
		{longCase, matchAll, demux, []clip{tenHours}},
		{"sampled", matchSome, decode, []clip{fiveMinutes}},
		{"carry", carry, noCarry, []clip{tenSeconds}},
		{"run", prefixed, unprefixed, []clip{minute}},
		{longCase + "-time-list", fromList, insert, []clip{tenHours}},
		{longCase + "-time-camera", fromCamera, insert, []clip{tenHours}},
		{longCase + "-time-from-tai", fromTAI, insert, []clip{tenHours}},
		{longCase + "-time-tai", insertTAI, insert, []clip{tenHours}},
		{longCase + "-run", prefixedFile, unprefixedFile, []clip{tenHours}},
		{longCase + "-run-pipe", prefixedPipe, unprefixedPipe, []clip{tenHours}},
	}
)

func (c comparison) inputs() []input {
	var inputs []input
	kinds := containers
	if segmentCounts[c.subject.reads] > 0 {
		kinds = []string{hlsInTS, hlsInMP4}
	}
	for _, clip := range c.clips {
		for _, container := range kinds {
			if clip.plays == 0 || container == "mp4" { // the container is nothing beside the decoding
				inputs = append(inputs, input{clip, container})
			}
		}
	}
	return inputs
}

// A group is the comparisons that share an input.
type group struct {
	input       input
	comparisons []comparison
}

// choose returns the rows whose CASE/INPUT matches pattern. They come by input, so that each input is made once and
// only one is held at a time. It also returns which of the cases with tables of their own it matches.
func choose(pattern string) (groups []group, others []string, err error) {
	wanted, err := regexp.Compile(pattern)
	if err != nil {
		return nil, nil, errors.Wrap(err, "-cases")
	}
	names := []string{delayCase, bucketCase}
	others = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !wanted.MatchString(name) })
	for _, c := range comparisons {
		for _, in := range c.inputs() {
			name := c.name + "/" + in.String()
			names = append(names, name)
			if !wanted.MatchString(name) || (pattern == "" && strings.HasPrefix(c.name, longCase)) {
				continue
			}
			i := slices.IndexFunc(groups, func(g group) bool { return g.input == in })
			if i < 0 {
				i = len(groups)
				groups = append(groups, group{input: in})
			}
			groups[i].comparisons = append(groups[i].comparisons, c)
		}
	}
	if len(groups) == 0 && len(others) == 0 {
		return nil, nil, errors.Errorf("-cases %q matches none of: %s", pattern, strings.Join(names, " "))
	}
	return groups, others, nil
}
