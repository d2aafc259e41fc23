package container

import (
	"bytes"
	"context"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Format makes the readers and writers of one kind of container. Each is closed with its input.
// A function returns [ErrUnsuited] to leave the input, or the output, to the next Format.
type Format struct {
	NewReader func(context.Context, *Input) (Reader, error)
	NewWriter func(context.Context, *Input, *Output) (Writer, error)
}

// ErrUnsuited is the answer of a Format that cannot serve.
var ErrUnsuited = errors.New("it is not of this format")

// Header describes an input.
type Header interface {
	Info() Info
	// Streams returns the streams that are known so far.
	Streams() []*Stream
}

// Reader gives the packets of an input's Video and metadata.
type Reader interface {
	Header
	// Read returns the next packet, or [io.EOF]. It can go on after [storage.ErrOutage].
	Read() (Packet, error)
}

// Writer copies an input to an output.
type Writer interface {
	// Write edits the video as the editor says, and leaves the output to be committed. If a live input is stopped,
	// it finishes the output and returns an error that matches [storage.ErrStopped].
	Write(context.Context, Editor) error
}

// Editor tells a writer what to do with the video, and is shown the KLV.
type Editor interface {
	// Begin is shown the input before anything is written, and may refuse it.
	Begin(context.Context, Header) error
	// Injector returns the Injector of a Video stream, or nil to leave it as it is.
	// A writer asks for all that it knows of in a rendition before it pushes a packet to any.
	Injector(context.Context, *Stream) (*track.Injector, error)
	// Succeed says that a stream's frames go on from those of another, which has stopped.
	Succeed(next, old *track.Injector)
	// Metadata takes each packet of KLV or ancillary data.
	Metadata(Packet)
	// Additions returns the KLV to add to a rendition, or for nil to an input that has none. It is known after Begin,
	// and nil if there is none.
	Additions(*Rendition) Additions
	// EndOfInput is called before the Injectors are flushed, and in a ladder at the end of each rendition.
	EndOfInput()
}

// Events receives what a reader or writer has to say on the way. Only Warn and Finding may be nil.
type Events struct {
	// Damage tells that the input is damaged or cut short, and that the work goes on.
	Damage func(message string)
	// Warn tells of anything else that the user should know.
	Warn warn.Func
	// Finding tells where the input contradicts itself. If it is nil, that is not looked for.
	Finding func(verify.Finding)
	// Progress gives the number of input bytes dealt with.
	Progress func(bytes int64)
}

// NoEvents is for a reader that need say nothing.
var NoEvents = Events{Damage: func(string) {}, Progress: func(int64) {}}

// Warning returns the Events that warn of damage as of anything else, and show no progress.
func Warning(warnings warn.Func) Events {
	return Events{
		Damage:   func(message string) { warnings.Tell(warning.DamagedInput, message) },
		Warn:     warnings,
		Progress: func(int64) {},
	}
}

// ReadOptions says how to read an input.
type ReadOptions struct {
	Format    string // a demuxer's name, or "" to find out
	Init      string // the initialization segment of an MP4 segment
	Root      string // if not "", a file may name no other outside this folder, which has no links in its path
	OnlyLibav bool   // use no reader of our own
	Thorough  bool   // the slice data will be searched, and so must be read
	Events    Events

	// Wanted lets the reader of a ladder pass over the other renditions. It may be set up to the first read.
	Wanted Selection

	WholePackets bool // the packets will be decoded
	HeadersOnly  bool // the packets will only be parsed, so that not even their sizes matter
	AdoptsVideo  bool // for libav, video of any codec is Video
	JoinsPIDs    bool // for libav, video that moves to another PID stays one stream, as a muxer needs
}

// Input is open bytes, and how to read them. At most one reader or writer may be made of it.
type Input struct {
	*endpoint.Input
	ReadOptions
	Index       Header // what a format has parsed of the whole input, so that it does so only once
	SharedIndex Header // the Index of the Input that this one reads again, which may be shared but not changed
	Losses             // as far as it has been read
}

// Again returns the input for another reader, to be closed before this one. It must not be a pipe. It has no events,
// because the first reader tells of any damage.
func (in *Input) Again() *Input {
	again := &Input{Input: in.Input.Again(), ReadOptions: in.ReadOptions, SharedIndex: in.Index}
	again.Thorough = false
	again.HeadersOnly = false
	again.Wanted = nil
	again.Events = NoEvents
	return again
}

// Allows reports whether the options leave the choice of a reader for a format to us.
func (in *Input) Allows(formats ...string) bool {
	return !in.OnlyLibav && len(in.Options) == 0 && (in.Format == "" || slices.Contains(formats, in.Format))
}

// Output is where bytes go, and how to write them.
type Output struct {
	*endpoint.Output
	Format          string // a muxer's name, or "" for the input's
	RemuxFormat     string // if set, a remux takes it in place of the input's
	FormatByName    bool   // the user has named no format
	DropUnsupported bool
	Gaps            track.Gaps
	AddsKLV         bool
	Paced           bool           // it is sent at the speed of its own clock
	Segments        Segmenter      // nil unless it is cut into files
	Rate            stamp.Rational // the frame rate of a raw input, if the user gave one
}

// Segmenter tells a writer where to cut its output into files. Package segment has the one that decides.
type Segmenter interface {
	// First returns the time of the first file, once that is known.
	First() (first time.Time, known bool)
	// Cuts reports whether a file is to begin with a packet, if the writer can begin one there, and returns its time.
	// It must be asked about every packet of a video stream, once its Injector has answered for it.
	Cuts(stream *Stream, packet int64, can bool) (first time.Time, cuts bool)
}

// FFmpeg's names for the formats that are treated apart.
const (
	MPEGTS        = "mpegts"
	MP4           = "mp4"
	MOV           = "mov"
	ProgramStream = "mpeg"
)

// SniffMatroska reports whether a file begins like Matroska or WebM.
func SniffMatroska(head []byte) bool { return bytes.HasPrefix(head, []byte("\x1a\x45\xdf\xa3")) }

// IsMOV reports whether a muxer writes MP4, MOV or one of their kin.
func IsMOV(format string) bool {
	return slices.Contains([]string{MP4, MOV, "ipod", "ismv", "3gp", "3g2", "psp", "f4v"}, format)
}
