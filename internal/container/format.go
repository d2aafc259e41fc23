package container

import (
	"context"
	"slices"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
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

// Reader gives the packets of an input's Video and KLV streams.
type Reader interface {
	Header
	// Read returns the next packet, or [io.EOF].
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
	// A writer asks for all that it knows of before it pushes a packet to any.
	Injector(context.Context, *Stream) (*track.Injector, error)
	// Metadata takes each packet of a KLV stream.
	Metadata(Packet)
	// EndOfInput is called before the Injectors are flushed.
	EndOfInput()
}

// Events receives what a reader or writer has to say on the way. No field is nil.
type Events struct {
	// Damage tells that the input is damaged or cut short, and that the work goes on.
	Damage func(message string)
	// Warn tells of anything else that the user should know.
	Warn func(message string)
	// Progress gives the number of input bytes dealt with.
	Progress func(bytes int64)
}

// ReadOptions says how to read an input.
type ReadOptions struct {
	Format    string // a demuxer's name, or "" to find out
	Init      string // the initialization segment of an MP4 segment
	Root      string // if not "", a file may name no other outside this folder, which has no links in its path
	OnlyLibav bool   // use no reader of our own
	Thorough  bool   // the slice data will be searched, and so must be read
	Events    Events

	WholePackets bool // the packets will be decoded
}

// Input is open bytes, and how to read them. At most one reader or writer may be made of it.
type Input struct {
	*storage.Input
	ReadOptions
	Index  Header   // what a format has parsed of the whole input, so that it does so only once
	Extras []string // what it holds that libavformat does not show, and so would lose in a remux
}

// Again returns the input for another reader, to be closed before this one. It must not be a pipe. It has no events,
// because the first reader tells of any damage.
func (in *Input) Again() *Input {
	again := &Input{Input: in.Input.Again(), ReadOptions: in.ReadOptions}
	again.Thorough, again.Events = false, Events{Damage: func(string) {}, Warn: func(string) {}, Progress: func(int64) {}}
	return again
}

// Allows reports whether the options leave the choice of a reader for a format to us.
func (in *Input) Allows(formats ...string) bool {
	return !in.OnlyLibav && len(in.Options) == 0 && (in.Format == "" || slices.Contains(formats, in.Format))
}

// Output is where bytes go, and how to write them.
type Output struct {
	*storage.Output
	Format          string // a muxer's name, or "" for the input's
	FormatByName    bool   // the user has named no format
	Options         shim.Options
	DropUnsupported bool
	Rate            stamp.Rational // the frame rate of a raw input, if the user gave one
}

// FFmpeg's names for the formats that are treated apart.
const (
	MPEGTS        = "mpegts"
	MP4           = "mp4"
	MOV           = "mov"
	ProgramStream = "mpeg"
)

// IsMOV reports whether a muxer writes MP4, MOV or one of their kin.
func IsMOV(format string) bool {
	return slices.Contains([]string{MP4, MOV, "ipod", "ismv", "3gp", "3g2", "psp", "f4v"}, format)
}
