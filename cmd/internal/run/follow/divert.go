package follow

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/run/ffmpeg"
	"github.com/mispstamp/mispstamp/cmd/internal/run/process"
	"github.com/mispstamp/mispstamp/cmd/internal/run/relay"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/stamping"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// links are the protocols that we can receive for FFmpeg as plain bytes.
var links = strings.Fields("udp tcp srt rtmp rtmps unix")

// divert gives an input a relay, if it needs one.
func (i *Inputs) divert(ctx context.Context, in *input, p *process.Process, folder string) error {
	if path := redirectedFile(in.File); path != "" {
		in.again = path
		return nil
	}
	from := i.sourceOf(in)
	if from == nil {
		return nil
	}
	if in.Value("f") == "concat" {
		return storeList(ctx, in, from, folder)
	}
	// Standard input keeps its name, by which FFmpeg knows not to read keys there.
	isStandardInput := descriptorOf(in.File) == ffmpeg.StandardInput
	pipe, descriptor, err := p.PipeTo(isStandardInput)
	if err != nil {
		return err
	}
	in.relay = relay.New(from, pipe)
	if !isStandardInput {
		in.Remove("fd")
		in.Name = fmt.Sprintf("/dev/fd/%d", descriptor)
	}
	return nil
}

// redirectedFile returns a path by which any process can open the file behind a descriptor that FFmpeg would seek in.
// It is "" for a pipe, and for the protocol pipe, which never seeks.
func redirectedFile(in *ffmpeg.File) string {
	descriptor := descriptorOf(in)
	path := fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), descriptor)
	if descriptor < 0 || in.Name == "-" || ffmpeg.Protocol(in.Name) == "pipe" || !ffmpeg.IsRegular(path) {
		return ""
	}
	return path
}

// descriptorOf returns the one that an input is read from, or -1.
func descriptorOf(in *ffmpeg.File) int {
	if number, err := strconv.Atoi(in.Value("fd")); err == nil && ffmpeg.Protocol(in.Name) == "fd" {
		return number
	}
	return ffmpeg.Descriptor(in.Name, ffmpeg.StandardInput)
}

// storeList makes a file of a concat list that comes through a pipe, since what it lists can be read twice.
func storeList(ctx context.Context, in *input, from relay.Source, folder string) error {
	list, err := os.CreateTemp(folder, "list")
	if err != nil {
		return errors.WithStack(err)
	}
	in.Name = list.Name()
	in.again = in.Name
	err = from(ctx, list)
	errClose := list.Close()
	return cmp.Or(err, errors.WithStack(errClose))
}

// sourceOf returns what reads an input in FFmpeg's place, or nil if both can open it. It takes the options that are for
// the reading out of the command line.
func (i *Inputs) sourceOf(in *input) relay.Source {
	name := in.Name
	descriptor, protocol := descriptorOf(in.File), ffmpeg.Protocol(name)
	isFile := protocol == "" && name != "-" && ffmpeg.IsRegular(name)
	switch {
	case in.Value("f") == "lavfi":
		return nil
	case protocol == "rtsp" || protocol == "rtsps":
		return i.session(in, "rtsp")
	case protocol == "rtp" || protocol == "srtp":
		return i.session(in, "rtp")
	case isFile && (in.Value("f") == "sdp" || strings.HasSuffix(name, ".sdp")):
		return i.session(in, "sdp")
	case isFile:
		return nil
	case descriptor >= 0:
		return func(_ context.Context, to io.Writer) error { return copyAll(to, process.Inherited(descriptor)) }
	case ffmpeg.IsNamedPipe(name):
		return namedPipe(ffmpeg.Path(name))
	case slices.Contains(links, protocol):
		return i.link(name, in.TakeGeneric(func() []string { return i.program.ProtocolOptions(protocol) }))
	}
	return nil
}

// copyAll closes a file, so that its writer learns if FFmpeg has stopped early.
func copyAll(to io.Writer, from *os.File) error {
	defer from.Close()
	_, err := io.Copy(to, from)
	return errors.WithStack(err)
}

func namedPipe(path string) relay.Source {
	return func(_ context.Context, to io.Writer) error {
		from, err := os.Open(path)
		if err != nil {
			return errors.WithStack(err)
		}
		return copyAll(to, from)
	}
}

func (i *Inputs) link(url string, options map[string]string) relay.Source {
	return func(ctx context.Context, to io.Writer) error {
		in, err := endpoint.Open(ctx, url, endpoint.Access{Options: options, Download: true, Trust: i.settings.trust()})
		if err != nil {
			return err
		}
		defer in.Close()
		_, err = io.Copy(to, struct{ io.Reader }{in.Stream})
		return errors.WithStack(err)
	}
}

// session returns the source for RTP, which is not bytes, and whose time begins anew for each client. So we are its
// only client, as for insert, and FFmpeg gets the transport stream that it carries, or else its packets in NUT. The
// source of time is applied on the way, since it may need RTCP.
func (i *Inputs) session(in *input, demuxer string) relay.Source {
	options := *i.settings.Options
	options.InputOptions = in.TakeGeneric(func() []string {
		return append(i.program.DemuxerOptions(demuxer), i.program.ProtocolOptions("rtp")...)
	})
	options.OnWarning = i.settings.Warn
	options.Nano = false
	options.Timecode = track.Timecode{}
	options.TAI = media.TAI{}
	options.Existing = track.Replace
	private.Of(&options).RemuxFormat = muxers.NUT
	if !source.IsNamed(&options.Source) || (!source.DescribesEach(&options.Source) && in != i.all[0]) {
		options.Existing = track.Keep
		options.Source = media.Source{Clock: func(int) clock.Clock { return noClock{} }}
	}
	in.Remove("f")
	in.isStampedOnArrival = true
	return func(ctx context.Context, to io.Writer) error {
		options.Output = to
		_, err := media.Insert(ctx, ffmpeg.Path(in.given), "-", options)
		if errors.Is(err, stamping.ErrNothingStamped) { // each output then says so
			return nil
		}
		return err
	}
}

// noClock has no time for any frame.
type noClock struct{}

func (noClock) Read(clock.Frame) (clock.Reading, error) {
	return clock.Reading{}, errors.WithStack(clock.ErrNoTime)
}
