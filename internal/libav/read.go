package libav

import (
	"fmt"
	"io"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/pkg/errors"
)

// retryPause is how long to wait for a live demuxer that has nothing yet.
const retryPause = 2 * time.Millisecond

// Read implements [container.Reader].
func (in *Input) Read() (container.Packet, error) {
	for {
		in.packet.Unref()
		s, err := in.readPacket(in.packet)
		if err != nil {
			return container.Packet{}, err
		}
		if in.unprobed {
			in.packet.SetDts(astiav.NoPtsValue)
		}
		if s.Kind == container.Video || s.Kind == container.KLV {
			return container.Packet{Stream: &s.Stream, Packet: astiavbsf.View(in.packet)}, nil
		}
		s.av.SetDiscard(astiav.DiscardAll)
	}
}

// readPacket reads the next packet of any stream. It returns [io.EOF] at the end, also of a file that is cut short.
func (in *Input) readPacket(p *astiav.Packet) (*inputStream, error) {
	if in.watchdog != nil {
		in.watchdog.Reset(in.source.Timeout)
		defer in.watchdog.Stop()
	}
	err := in.context.ReadFrame(p)
	for errors.Is(err, astiav.ErrEagain) && in.interruption() == nil {
		time.Sleep(retryPause)
		err = in.context.ReadFrame(p)
	}
	if err != nil {
		return nil, in.end(err)
	}
	if p.StreamIndex() >= len(in.streams) {
		in.discover()
	}
	s := in.streams[p.StreamIndex()]
	if shim.Encryption.OfPacket(p) != nil {
		return nil, container.InStream(s.Index, errors.New("it is encrypted"))
	}
	s.packets++
	if p.Flags().Has(astiav.PacketFlagCorrupt) {
		in.corrupt++
	}
	if p.Pos() > 0 {
		in.source.Events.Progress(p.Pos())
	}
	return s, nil
}

// IsInvalidData reports whether a demuxer could make no sense of what it read.
func IsInvalidData(err error) bool { return errors.Is(err, astiav.ErrInvaliddata) }

// end tells the end of the input from a failure to read it, and reports the damage that the demuxer got past.
func (in *Input) end(err error) error {
	state := shim.StateOf(in.context)
	switch {
	case in.interruption() != nil:
		return in.interruption()
	case in.source.Live && !errors.Is(err, astiav.ErrEof):
		return container.Stopped(in.watch.Explain(err))
	case state.Err != nil && !errors.Is(state.Err, astiav.ErrEof):
		return errors.WithMessage(state.Err, "reading failed")
	case !errors.Is(err, astiav.ErrEof) && !state.AtEnd:
		return errors.WithMessagef(in.watch.Explain(err), "it cannot be read past byte %d", state.Position)
	}
	damage := in.source.Events.Damage
	if logged := in.watch.Logged(); logged != "" || !errors.Is(err, astiav.ErrEof) {
		if logged == "" {
			logged = err.Error()
		}
		damage("it is damaged or cut short (" + logged + ")")
	} else if in.corrupt > 0 {
		damage(fmt.Sprintf("it is damaged or cut short (incomplete packets: %d)", in.corrupt))
	} else if in.source.Cut {
		damage("it is cut short in the middle of a packet")
	}
	in.checkIndex()
	in.checkSegments()
	return io.EOF
}

// checkSegments tells of the segments of a playlist that were left out. For DASH that is no proof of damage: where a
// manifest gives only durations, FFmpeg asks for one segment more than there are.
func (in *Input) checkSegments() {
	skipped, tell := in.watch.Skipped(), in.source.Events.Damage
	if in.context.InputFormat().Name() == dash {
		tell = in.source.Events.Warn
	}
	if skipped > 0 {
		tell(fmt.Sprintf("segments of its playlist could not be opened, and are left out: %d", skipped))
	}
}

// checkIndex compares the frames that came with those that an MP4's index lists. The demuxer leaves out in silence
// both those that are past the end of the file, and those that an edit list has no use for.
func (in *Input) checkIndex() {
	if !IsMOV(in.Info().Format) {
		return
	}
	for _, s := range in.streams {
		if missing := s.av.NbFrames() - s.packets; s.Kind == container.Video && missing > 0 {
			in.source.Events.Warn(fmt.Sprintf(
				"stream %d: FFmpeg does not read %d of its %d frames, which lie outside the edit list or the file",
				s.Index, missing, s.av.NbFrames()))
		}
	}
}
