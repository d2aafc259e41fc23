package addklv

import (
	"bytes"
	"cmp"
	"slices"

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

// fromFile is the KLV of one file.
type fromFile struct {
	log  *packetLog
	name string // for messages
}

// fromFiles gives each frame the packets of some files whose times are nearest to its stamp. The first stream of each
// file goes into the first that is added, and so on.
type fromFiles struct {
	files     []*fromFile
	kinds     []bool
	converter stamp.Converter
	warn      warn.Func
}

func (s *fromFiles) add(file *fromFile) {
	s.files = append(s.files, file)
	for _, stream := range file.log.streams[min(len(s.kinds), len(file.log.streams)):] {
		s.kinds = append(s.kinds, stream.asynchronous)
	}
}

func (s *fromFiles) asynchronous() []bool { return slices.Clone(s.kinds) }
func (s *fromFiles) needsNextFrame() bool { return true }

func (s *fromFiles) appendPackets(all []container.Added, f *frame, asynchronous bool) ([]container.Added, error) {
	isWanted := func(stream uint8) bool { return s.kinds[stream] == asynchronous }
	before := len(all)
	for _, file := range s.files {
		earlier := all[before:]
		added, err := file.log.appendAround(nil, f, asynchronous, isWanted)
		if err != nil {
			return nil, err
		}
		isRepeat := func(a container.Added) bool { // two files may overlap
			return slices.ContainsFunc(earlier, func(b container.Added) bool { return bytes.Equal(a.Data, b.Data) })
		}
		all = append(all, slices.DeleteFunc(added, isRepeat)...)
	}
	slices.SortStableFunc(all[before:], func(a, b container.Added) int { return cmp.Compare(a.PTS, b.PTS) })
	return all, nil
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

// unused counts the packets that no frame has got.
func (l *packetLog) unused() (count int) {
	for i := range l.packets {
		if !l.packets[i].isUsed {
			count++
		}
	}
	return count
}

func (s *fromFiles) finish(first stamp.Stamp) error {
	if !slices.ContainsFunc(s.files, func(f *fromFile) bool { return f.log.unused() < len(f.log.packets) }) {
		utc := s.converter.StampUTC
		packets := s.files[0].log.packets
		return errors.Errorf("--add-klv: the KLV of %s runs from %s to %s, and no frame is stamped within that, "+
			"the first with %s; see --scale",
			s.files[0].name, utc(packets[0].time), utc(packets[len(packets)-1].time), utc(first))
	}
	for _, file := range s.files {
		warnings := s.warn.InFile(file.name)
		if unused := file.log.unused(); unused > 0 {
			warnings.Printf(warning.KLVLeftOut,
				"KLV packets left out, because their time is outside the video's or inside a cut: %d of %d",
				unused, len(file.log.packets))
		}
		if file.log.broken > 0 {
			warnings.Printf(warning.KLVLeftOut, "pieces of its KLV left out, because they are of no whole item: %d",
				file.log.broken)
		}
	}
	return nil
}
