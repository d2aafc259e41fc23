package remux

import (
	"bytes"
	"slices"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/decode"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// learners find the parameters of streams in their packets.
type learners map[*av.Stream]*learner

type learner struct {
	extractor *astiav.BitStreamFilterContext
	decoder   *decode.Decoder
}

// learn gives a packet's stream the parameters that the packet shows, and leaves the packet as it is.
func (all learners) learn(p av.Packet) error {
	s := p.Stream
	if all[s] == nil {
		all[s] = &learner{}
	}
	l := all[s]
	if !s.IsVideo() {
		return l.extract("aac_adtstoasc", p)
	}
	// Sets in the stream that have not served so far may be damaged, and later ones take their place.
	if len(s.Track.Extradata) == 0 || s.Track.Transport {
		if err := l.extract("extract_extradata", p); err != nil || len(s.Track.Extradata) == 0 {
			return err
		}
	}
	return l.decode(p)
}

// hasPartialSets reports whether the parameter sets that were found in a transport stream lack an SPS or a PPS, as they
// do if some of its first key frame is lost.
func hasPartialSets(s *av.Stream) bool {
	var shift, mask, sps, pps byte
	switch s.Track.Codec {
	case bitstream.H264:
		shift, mask, sps, pps = 0, 0x1F, 7, 8 // table 7-1 of each
	case bitstream.H265:
		shift, mask, sps, pps = 1, 0x3F, 33, 34
	default:
		return false
	}
	if !s.Track.Transport || len(s.Track.Extradata) == 0 || av.IsConfigurationRecord(s.Track.Extradata) {
		return false
	}
	units := bytes.Split(s.Track.Extradata, []byte{0, 0, 1})
	has := func(kind byte) bool {
		isIt := func(unit []byte) bool { return len(unit) > 0 && unit[0]>>shift&mask == kind }
		return slices.ContainsFunc(units, isIt)
	}
	return !has(sps) || !has(pps)
}

// extract takes the parameters that a filter finds in a packet, if it finds any, for the stream's extradata.
func (l *learner) extract(filter string, p av.Packet) (err error) {
	s := p.Stream
	if l.extractor == nil {
		l.extractor, err = s.OpenFilter(filter, nil)
		if err != nil {
			return err
		}
	}
	copied := p.AV.Clone()
	defer copied.Free()
	if l.extractor.SendPacket(copied) != nil || l.extractor.ReceivePacket(copied) != nil {
		return nil // it is damaged, and another will come
	}
	found := shim.NewExtradata.OfPacket(copied)
	if len(found) == 0 {
		return nil
	}
	s.Track.Extradata = slices.Clone(found)
	return errors.WithStack(s.AV.CodecParameters().SetExtraData(s.Track.Extradata))
}

func (l *learner) decode(p av.Packet) (err error) {
	if l.decoder == nil {
		const side = 2 // the pictures are thrown away
		l.decoder, err = decode.New(p.Stream.Track, side, func(int64, []byte) error { return nil })
		if err != nil {
			return err
		}
	}
	if err := l.decoder.Send(0, new(astiavbsf.View(p.AV))); err != nil {
		return err
	}
	l.decoder.Describe(p.Stream)
	return nil
}

func (all learners) free() {
	for _, l := range all {
		if l.extractor != nil {
			l.extractor.Free()
		}
		if l.decoder != nil {
			l.decoder.Free()
		}
	}
}
