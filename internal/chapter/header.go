package chapter

import (
	"context"
	"math"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/stamp"
)

const (
	// MaxChapters bounds a recording, since each of its jobs reads the headers of the others. It is 14 hours of a
	// GoPro's at its highest rate, or over three of a dash camera's.
	MaxChapters = 200
	// Tolerance is how far apart two clocks of whole seconds may be and still agree, but not quite. A dash camera that
	// repeats a second at each seam is that far off.
	Tolerance = time.Second
	// firstYear is when cameras began to write chapters. An earlier creation time is that of a clock which was never
	// set.
	firstYear = 2005
)

var errNoLength = errors.New("a chapter must be an MP4 or MOV file whose header tells how long its video is")

// Header is what a file says of itself.
type Header struct {
	Name    string
	Length  time.Duration // of its video
	Tags    map[string]string
	Created time.Time // zero if it does not say

	format   format
	frames   int64
	timecode string
	handler  string // the name of the video's
}

// format is what cannot change within a recording.
type format struct {
	codec         string
	width, height int
}

// Read returns the header of an MP4 or MOV.
func Read(ctx context.Context, in *container.Input) (Header, error) {
	return read(ctx, in.Again())
}

// Glance is Read for a file whose length need not be exact. It takes no memory for each frame.
func Glance(ctx context.Context, in *container.Input) (Header, error) {
	return read(ctx, isobmff.WithoutFrames(ctx, in))
}

func read(ctx context.Context, in *container.Input) (Header, error) {
	defer in.Close()
	if in.File == nil || !box.Sniff(in.Head) {
		return Header{}, errNoLength
	}
	demuxer, err := demux.Open(ctx, in, demux.ForTracks)
	if err != nil {
		return Header{}, err
	}
	info := demuxer.Info()
	h := Header{Name: in.Name, Tags: info.Tags}
	for _, s := range demuxer.AVStreams() {
		if !s.IsAnyVideo() || h.Length != 0 {
			continue
		}
		parameters := s.AV.CodecParameters()
		h.Length = lengthOf(s)
		h.frames = s.AV.NbFrames()
		h.format = format{parameters.CodecID().Name(), parameters.Width(), parameters.Height()}
		h.timecode = av.Tag(s.AV.Metadata(), "timecode")
		h.handler = av.Tag(s.AV.Metadata(), "handler_name")
	}
	if h.Length <= 0 {
		return Header{}, errNoLength
	}
	created, err := time.Parse(time.RFC3339Nano, info.Tags["creation_time"])
	if err == nil && created.Year() >= firstYear {
		h.Created = created
	}
	return h, nil
}

// LengthAt returns how long the video is if its frames are spaced at a rate, or as they are if that is not known.
func (h *Header) LengthAt(rate stamp.Rational) (time.Duration, error) {
	if !rate.IsKnown() {
		return h.Length, nil
	}
	if h.frames == 0 {
		return 0, errors.New("its header does not tell how many frames it has, which --rate needs of a chapter")
	}
	frame := float64(time.Second) * float64(rate.Den) / float64(rate.Num)
	return time.Duration(math.Round(float64(h.frames) * frame)), nil
}

// lengthOf returns that of a stream. An edit list may have rounded it to milliseconds, which would add up.
func lengthOf(s *av.Stream) time.Duration {
	length := s.Duration(max(s.AV.Duration(), 0))
	if rate := s.AV.AvgFrameRate(); rate.Num() > 0 && rate.Den() > 0 {
		frame := float64(time.Second) * float64(rate.Den()) / float64(rate.Num())
		whole := time.Duration(math.Round(math.Round(float64(length)/frame) * frame))
		if (whole - length).Abs() <= time.Millisecond {
			return whole
		}
	}
	return length
}
