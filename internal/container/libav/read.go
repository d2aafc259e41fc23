package libav

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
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
		return storage.Stopped(in.watch.Explain(err))
	case state.Err != nil && !errors.Is(state.Err, astiav.ErrEof):
		return errors.WithMessage(state.Err, "reading failed")
	case !errors.Is(err, astiav.ErrEof) && !state.AtEnd:
		return errors.WithMessagef(in.watch.Explain(err), "it cannot be read past byte %d", state.Position)
	}
	logged := in.watch.Logged()
	if logged == "" && !errors.Is(err, astiav.ErrEof) {
		logged = err.Error()
	}
	in.reportDamage(logged)
	in.checkIndex()
	return io.EOF
}

func (in *Input) reportDamage(logged string) {
	events, skipped := in.source.Events, in.watch.Skipped()
	segments := fmt.Sprintf("segments of its playlist could not be opened, and are left out: %d", skipped)
	isDASH := in.context.InputFormat().Name() == dash
	if skipped > 0 && isDASH {
		events.Warn(segments + "; where a manifest has no time line, FFmpeg asks for one more than there are")
	}
	switch {
	case skipped > 0 && !isDASH:
		events.Damage(segments)
	case logged != "" && (skipped == 0 || !strings.HasPrefix(logged, shim.NoFragment)):
		events.Damage("it is damaged or cut short (" + logged + ")")
	case in.corrupt > 0:
		events.Damage(fmt.Sprintf("it is damaged or cut short (incomplete packets: %d)", in.corrupt))
	case in.endsInMidPacket():
		events.Damage("it is cut short in the middle of a packet")
	}
}

// checkIndex compares the frames that came with those that the file lists. These demuxers leave out in silence those
// that are past its end or that damage hides, and in an MP4 those that an edit list has no use for.
func (in *Input) checkIndex() {
	for _, s := range in.streams {
		var listed int64
		where, tell := "cannot be found", in.source.Events.Damage
		switch format := in.Info().Format; {
		case container.IsMOV(format):
			listed, where, tell = s.av.NbFrames(), "lie outside the edit list or the file", in.source.Events.Warn
		case format == avi: // its header counts the frames that were skipped too
			listed = shim.IndexEntries(s.av)
		case format == mxf && s.Track.TimeBase == stamp.Rational{Num: s.Track.Rate.Den, Den: s.Track.Rate.Num}:
			listed = s.av.Duration()
		}
		if s.Kind == container.Video && listed > s.packets {
			tell(fmt.Sprintf("stream %d: FFmpeg does not read %d of its %d frames, which %s", s.Index, listed-s.packets, listed, where))
		}
	}
}
