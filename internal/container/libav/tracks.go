package libav

import (
	"context"
	"encoding/binary"
	"io"
	"slices"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
)

// TrackKind is what a track beside the video holds.
type TrackKind uint8

// The kinds that can be read.
const (
	Subtitles TrackKind = iota + 1 // as text
	GPMF                           // GoPro's metadata
)

// Sample is a packet of such a track.
type Sample struct {
	Stream        int
	Kind          TrackKind
	PTS, Duration time.Duration
	Data          []byte // valid until the next
}

// OpenTracks opens a file whose header lists its streams, for its tags and for [Input.ReadTracks].
func OpenTracks(ctx context.Context, source *container.Input) (*Input, error) {
	in := newInput(ctx, source, true)
	in.noVideo = true
	source.OnClose(in.close)
	return in, in.connect()
}

func kindOf(av *astiav.Stream) TrackKind {
	text := []astiav.CodecID{astiav.CodecIDMovText, astiav.CodecIDSubrip, astiav.CodecIDText, astiav.CodecIDAss, astiav.CodecIDWebvtt}
	switch parameters := av.CodecParameters(); {
	case uint32(parameters.CodecTag()) == binary.LittleEndian.Uint32([]byte("gpmd")):
		return GPMF
	case slices.Contains(text, parameters.CodecID()):
		return Subtitles
	}
	return 0
}

// ReadTracks shows take the samples of each track of a kind that can be read, until it returns false for that track.
// Where that means reading the video too, it gives up once none has shown a sample for as long as patience.
func (in *Input) ReadTracks(patience time.Duration, take func(Sample) bool) error {
	wanted := 0
	for _, s := range in.streams {
		if kindOf(s.av) != 0 {
			wanted++
		} else if in.isMOV || s.Kind != container.Video {
			s.av.SetDiscard(astiav.DiscardAll)
		}
	}
	var deadline *time.Duration
	for p := in.packet; wanted > 0; p.Unref() {
		s, err := in.readPacket(p)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case p.Pts() == astiav.NoPtsValue || s.av.Discard() == astiav.DiscardAll:
			continue
		}
		sample := Sample{s.Index, kindOf(s.av), s.duration(p.Pts()), s.duration(p.Duration()), shim.Bytes(p)}
		if s.av.CodecParameters().CodecID() == astiav.CodecIDMovText && len(sample.Data) >= 2 { // a length, the text, and its styles
			sample.Data = sample.Data[2:min(2+int(binary.BigEndian.Uint16(sample.Data)), len(sample.Data))]
		}
		if sample.Kind != 0 || deadline == nil {
			deadline = new(sample.PTS + patience)
		}
		if sample.PTS > *deadline {
			break
		} else if sample.Kind != 0 && !take(sample) {
			wanted--
			s.av.SetDiscard(astiav.DiscardAll)
		}
	}
	return nil
}

func (s *inputStream) duration(ticks int64) time.Duration {
	return time.Duration(astiav.RescaleQ(ticks, s.av.TimeBase(), astiav.NewRational(1, int(time.Second))))
}
