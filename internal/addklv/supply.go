package addklv

import (
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// supply is where the packets come from.
type supply interface {
	// asynchronous says of each of its streams whether it is (MISB ST 1402).
	asynchronous() []bool
	// needsNextFrame reports whether a frame's packets depend on the stamp of the frame after it.
	needsNextFrame() bool
	// appendPackets appends those of a frame that are in asynchronous streams, or those in the others.
	appendPackets(all []container.Added, f *frame, asynchronous bool) ([]container.Added, error)
	// finish follows the last frame, and is told the first one's stamp. It fails if nothing could be added.
	finish(first stamp.Stamp) error
}

// fromStamps makes one synchronous packet of ST 0601 of each frame's stamp.
type fromStamps struct{}

func (fromStamps) asynchronous() []bool     { return []bool{false} }
func (fromStamps) needsNextFrame() bool     { return false }
func (fromStamps) finish(stamp.Stamp) error { return nil }

func (fromStamps) appendPackets(all []container.Added, f *frame, asynchronous bool) ([]container.Added, error) {
	if micro, err := f.stamp.In(stamp.Micro); !asynchronous && err == nil {
		all = append(all, container.Added{PTS: f.pts, Data: klv.AppendLocalSet(nil, micro.Count)})
	}
	return all, nil
}

// fromFile gives each frame the packets of a file whose times are nearest to its stamp.
type fromFile struct {
	log       *packetLog
	name      string // for messages
	converter stamp.Converter
	warn      warn.Func
}

func (s *fromFile) asynchronous() (all []bool) {
	for _, stream := range s.log.streams {
		all = append(all, stream.asynchronous)
	}
	return all
}

func (s *fromFile) needsNextFrame() bool { return true }

func (s *fromFile) appendPackets(all []container.Added, f *frame, asynchronous bool) ([]container.Added, error) {
	isWanted := func(stream uint8) bool { return s.log.streams[stream].asynchronous == asynchronous }
	return s.log.appendAround(all, f, asynchronous, isWanted)
}

// appendAround appends the packets of some streams whose times are nearest to a frame's stamp.
func (l *packetLog) appendAround(
	all []container.Added, f *frame, asynchronous bool, isWanted func(stream uint8) bool,
) ([]container.Added, error) {
	packets := l.around(f.stamp, f.before, f.after)
	for i := range packets {
		p := &packets[i]
		if !isWanted(p.stream) {
			continue
		}
		data, err := l.use(p)
		if err != nil {
			return nil, err
		}
		added := container.Added{Stream: int(p.stream), PTS: f.pts, Data: data}
		if !asynchronous {
			added.PTS += f.distanceInVideo(p.time.Sub(f.stamp))
		}
		all = append(all, added)
	}
	return all, nil
}

func (s *fromFile) finish(first stamp.Stamp) error {
	packets, unused := s.log.packets, 0
	for i := range packets {
		if !packets[i].isUsed {
			unused++
		}
	}
	if unused == len(packets) {
		utc := s.converter.StampUTC
		return errors.Errorf("--add-klv: the KLV of %s runs from %s to %s, and no frame is stamped within that, "+
			"the first with %s; see --scale",
			s.name, utc(packets[0].time), utc(packets[len(packets)-1].time), utc(first))
	}
	warnings := s.warn.InFile(s.name)
	if unused > 0 {
		warnings.Printf(warning.KLVLeftOut,
			"KLV packets left out, because their time is outside the video's or inside a cut: %d of %d",
			unused, len(packets))
	}
	if s.log.broken > 0 {
		warnings.Printf(warning.KLVLeftOut, "pieces of its KLV left out, because they are of no whole item: %d",
			s.log.broken)
	}
	return nil
}
