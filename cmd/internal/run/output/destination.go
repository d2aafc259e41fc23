// Package output finds where an FFmpeg command writes video, refuses what cannot be stamped, and changes the command
// line for what stamping needs.
package output

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/cmd/internal/run/ffmpeg"
	"github.com/mispstamp/mispstamp/cmd/internal/run/process"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// Shape is how a destination is written, and so how it is stamped.
type Shape uint8

// The shapes.
const (
	NoVideo      Shape = iota // it is left alone
	Images                    // so is this, with a warning
	SingleFile                // it is stamped in place once FFmpeg has ended
	Segments                  // so is each file of the segment muxer
	Presentation              // so is HLS or DASH
	Stream                    // it is stamped on its way
)

// Destination is where one muxer writes: an output, or a branch of the tee muxer.
type Destination struct {
	Name   string // as the user gave it
	Format string
	Shape  Shape
	Muxer  *ffmpeg.File // it has the muxer's options
	Output int          // the number of the output that it is, or is a branch of

	// RemuxOptions are those of the user's that it must be muxed with again, if it cannot be spliced.
	RemuxOptions map[string]string

	// These are set for a Stream by [Destination.Divert].
	Written         *os.File // what FFmpeg writes
	ProtocolOptions map[string]string

	encoders *ffmpeg.File // that output
	tee      *ffmpeg.Tee  // or nil
}

// destinationsOf returns those of one output, with no Shape yet.
func destinationsOf(output *ffmpeg.File, number int) (all []*Destination) {
	muxed := []*ffmpeg.File{output}
	var tee *ffmpeg.Tee
	if output.Value("f") == "tee" {
		tee = ffmpeg.ParseTee(output.Name)
		muxed = tee.Branches
	}
	for _, f := range muxed {
		all = append(all,
			&Destination{Name: f.Name, Format: formatOf(f), Muxer: f, Output: number, encoders: output, tee: tee})
	}
	return all
}

func formatOf(f *ffmpeg.File) string {
	if format := f.Value("f"); format != "" {
		return format
	}
	if target := f.Value("target"); target != "" { // such as pal-dvd
		return target[strings.LastIndexByte(target, '-')+1:]
	}
	if ffmpeg.Protocol(f.Name) == "" {
		return muxers.Guess(f.Name)
	}
	path, _, _ := strings.Cut(f.Name, "?")
	return muxers.Guess(path)
}

// Label returns its name for a message.
func (d *Destination) Label() string {
	if d.IsStandardOutput() {
		return "standard output"
	}
	return fault.MaskName(d.Name)
}

// Path returns its name as one of a file.
func (d *Destination) Path() string { return ffmpeg.Path(d.Name) }

func (d *Destination) descriptor() int { return ffmpeg.Descriptor(d.Name, ffmpeg.StandardOutput) }

// IsStandardOutput reports whether anything is written there.
func (d *Destination) IsStandardOutput() bool {
	return d.descriptor() == ffmpeg.StandardOutput && d.Format != "null"
}

// IsStamped reports whether it gets stamps.
func (d *Destination) IsStamped() bool { return d.Shape != NoVideo && d.Shape != Images }

// IsStream reports whether it is stamped on its way.
func (d *Destination) IsStream() bool { return d.Shape == Stream }

// IsStored reports whether it is stamped once FFmpeg has ended.
func (d *Destination) IsStored() bool { return d.IsStamped() && !d.IsStream() }

// HasManyFiles reports whether its muxer opens files by itself.
func (d *Destination) HasManyFiles() bool { return d.Shape == Segments || d.Shape == Presentation }

// InnerFormat returns that of the files which have its video.
func (d *Destination) InnerFormat() string {
	if d.Shape != Segments {
		return d.Format
	}
	if format := d.Muxer.Value("segment_format"); format != "" {
		return format
	}
	return muxers.Guess(d.Name)
}

// TakesTAI reports whether it can have TAI time stamps.
func (d *Destination) TakesTAI() bool { return container.IsMOV(d.InnerFormat()) }

// TakesKLV reports whether KLV can be added to it with no other change.
func (d *Destination) TakesKLV() bool {
	return d.Shape == Presentation || (d.IsStamped() && d.InnerFormat() == container.MPEGTS)
}

// HasFailedAsAllowed reports whether it is a branch of tee that may fail, and that FFmpeg could not begin.
func (d *Destination) HasFailedAsAllowed() bool {
	isNamed := !strings.Contains(d.Name, "%")
	return d.Muxer.Value("onfail") == "ignore" && isNamed && !ffmpeg.IsRegular(d.Name)
}

func (d *Destination) selection() string { return d.Muxer.Value("select") }

// Selects reports whether it has a video stream of its output, given that stream's number and its place among the
// video.
func (d *Destination) Selects(number, place int) bool {
	has, _ := ffmpeg.Selects(d.selection(), number, place)
	return has
}

// Divert changes the command line so that FFmpeg writes a Stream to us.
func (d *Destination) Divert(program *ffmpeg.Program, p *process.Process) error {
	written, descriptor, err := p.PipeFrom()
	if err != nil {
		return err
	}
	d.Written = written
	if protocol := ffmpeg.Protocol(d.Name); slices.Contains(streaming, protocol) {
		d.ProtocolOptions = d.Muxer.TakeGeneric(func() []string { return program.ProtocolOptions(protocol) })
	}
	d.Muxer.Name = fmt.Sprint("pipe:", descriptor)
	if !d.Muxer.Has("f") {
		d.Muxer.Add("f", container.MPEGTS)
	}
	if d.tee != nil {
		d.encoders.Name = d.tee.Name()
	}
	return nil
}

// Receiver returns where a Stream was to go: a name, and the file if that is open already.
func (d *Destination) Receiver() (name string, open io.Writer) {
	if d.descriptor() >= 0 {
		return "-", process.Inherited(d.descriptor())
	}
	return d.Path(), nil
}

// Set is some destinations.
type Set []*Destination

// Any reports whether one of them passes a test.
func (s Set) Any(test func(*Destination) bool) bool { return slices.ContainsFunc(s, test) }

// Where returns those that pass a test.
func (s Set) Where(test func(*Destination) bool) Set {
	return slices.DeleteFunc(slices.Clone(s), func(d *Destination) bool { return !test(d) })
}

// Of returns those of one output.
func (s Set) Of(output int) Set {
	return s.Where(func(d *Destination) bool { return d.Output == output })
}
