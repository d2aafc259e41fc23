package follow

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/run/ffmpeg"
	"github.com/mispstamp/mispstamp/internal/provenance/told"
)

var (
	// Of the options that concern no file, these move an input's time line.
	movingTime = strings.Fields("copyts start_at_zero dts_delta_threshold dts_error_threshold")
	// Of an input's own options, these only name it, slow its reading, write files, or end it. A copy ends sooner than
	// a transcode, which counts its duration from the first frame that it can decode.
	notForTimings = strings.Fields("fd t to re readrate readrate_initial_burst readrate_catchup dump_attachment")
)

// startTimings runs the program for the [told.Timings] of the video. It reads only as far as they are read, and is
// killed when ctx ends.
func (v *Video) startTimings(ctx context.Context) (*told.Timings, error) {
	args := strings.Fields("-hide_banner -nostdin -nostats -v info -debug_ts")
	command := v.inputs.program.Helper(ctx, slices.Concat(args, v.inputArgs(), v.usedArgs(), v.copiesArgs())...)
	log, written, err := os.Pipe() // one of the system's, whose end can be read long after the program has ended
	if err != nil {
		return nil, errors.WithStack(err)
	}
	defer written.Close()
	context.AfterFunc(ctx, func() { _ = log.Close() })
	command.Stderr = written
	if v.forTimings != nil {
		command.Stdin = v.forTimings
	}
	if err := command.Start(); err != nil {
		return nil, errors.WithStack(err)
	}
	v.inputs.helpers.Go(func() {
		_ = command.Wait() // its log has the cause
		if v.forTimings != nil {
			v.forTimings.Leave()
		}
	})
	return told.NewTimings(log, v.id.Stream, v.layout.Files[v.id.File].Start), nil
}

// inputArgs opens the input as the transcode does.
func (v *Video) inputArgs() (args []string) {
	for _, o := range v.inputs.command.All(movingTime...) {
		args = append(args, o.Words...)
	}
	for _, o := range v.input.Options {
		isGlobal := !o.IsGeneric &&
			(strings.HasPrefix(o.Name, "/") || slices.Contains(v.inputs.program.GlobalOptions(), o.Name))
		if !isGlobal && !slices.Contains(notForTimings, o.Name) {
			args = append(args, o.Words...)
		}
	}
	if v.input.relay != nil {
		return append(args, "-i", "pipe:0")
	}
	return append(args, "-i", v.input.again)
}

// usedArgs is an output with all the streams that the transcode uses. Where the time line begins depends on those.
func (v *Video) usedArgs() []string {
	args := strings.Fields("-c copy -copyinkf -copy_unknown")
	for place, stream := range v.layout.UsedStreams(v.id.File) {
		args = append(args, "-map", fmt.Sprint("0:", stream))
		// The length of a loop is that of the audio, if that is decoded.
		if v.input.Has("stream_loop") && v.layout.IsDecodedSound(ffmpeg.StreamID{File: v.id.File, Stream: stream}) {
			args = append(args, fmt.Sprint("-c:", place), "pcm_s16le")
		}
	}
	return append(args, "-f", "null", "-")
}

// copiesArgs is an output with the first key frame, and then one with the first packet of each output that copies the
// video. FFmpeg has no statistics of those.
func (v *Video) copiesArgs() (args []string) {
	for _, copied := range append([]*ffmpeg.File{{}}, v.copies...) {
		args = append(args, "-map", fmt.Sprint("0:", v.id.Stream), "-c", "copy", "-frames", "1")
		for _, o := range copied.All("ss", "copyinkf", "copypriorss") {
			args = append(args, strings.TrimSuffix(o.Words[0], ":"+o.Specifier))
			args = append(args, o.Words[1:]...)
		}
		args = append(args, "-avoid_negative_ts", "disabled", "-f", "null", "-")
	}
	return args
}

// CopyNumber returns the number of the output of the timings that stands for one which copies the video.
func (v *Video) CopyNumber(output *ffmpeg.File) int {
	return told.KeyFrameOutput + 1 + slices.Index(v.copies, output)
}
