package camera

import (
	"encoding/binary"
	"iter"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
)

// This file reads the GPS time in GoPro's metadata format, GPMF. A payload is devices, which hold streams, which hold
// values.

var errNoFix = errors.New("the GPS receiver never had a fix")

// gpmfItem is a key and its values, of one size each.
type gpmfItem struct {
	key  string
	size int
	data []byte
}

// gpmfItems returns the items in a payload or in another item, up to the first that does not fit.
func gpmfItems(data []byte) iter.Seq[gpmfItem] {
	const header = 8
	return func(yield func(gpmfItem) bool) {
		for rest := data; len(rest) >= header; {
			size := int(rest[5])
			end := header + size*int(binary.BigEndian.Uint16(rest[6:]))
			if end > len(rest) || !yield(gpmfItem{string(rest[:4]), size, rest[header:end]}) {
				return
			}
			rest = rest[min((end+3)&^3, len(rest)):]
		}
	}
}

// gpmfStream is what matters in one stream of a payload.
type gpmfStream struct {
	gps9, gpsu gpmfItem
	hasFix     bool
	isFrames   bool   // it has a value for each frame
	clock      uint64 // the camera's own, in microseconds, at its first value; or zero
}

func readGPMFStream(data []byte) (s gpmfStream) {
	for item := range gpmfItems(data) {
		switch {
		case item.key == "GPS9":
			s.gps9 = item
		case item.key == "GPSU":
			s.gpsu = item
		case item.key == "GPSF" && len(item.data) >= 4:
			s.hasFix = isFix(binary.BigEndian.Uint32(item.data))
		case item.key == "STMP" && len(item.data) >= 8:
			s.clock = binary.BigEndian.Uint64(item.data)
		case item.key == "SHUT" || item.key == "CORI":
			s.isFrames = true
		}
	}
	return s
}

func isFix(dimensions uint32) bool { return dimensions == 2 || dimensions == 3 }

// gpmf gathers the two kinds of record in a track. Either is nil until the track shows that it has it.
type gpmf struct{ gps9, gpsu *Series }

// take takes a payload, and where it lies.
func (g *gpmf) take(payload []byte, at, length time.Duration) (err error) {
	for device := range gpmfItems(payload) {
		var streams []gpmfStream
		var framesClock uint64
		for item := range gpmfItems(device.data) {
			if device.key == "DEVC" && item.key == "STRM" {
				s := readGPMFStream(item.data)
				streams = append(streams, s)
				if s.isFrames && framesClock == 0 {
					framesClock = s.clock
				}
			}
		}
		for i := 0; i < len(streams) && err == nil; i++ {
			s := &streams[i]
			// A payload begins with a frame. The camera's clock tells how much later the first position came.
			later := time.Duration(s.clock-framesClock) * time.Microsecond
			if s.clock == 0 || framesClock == 0 || later.Abs() > length/4 {
				later = 0
			}
			if err = g.takeGPS9(s.gps9, at+later, length); err == nil {
				err = g.takeGPSU(s, at)
			}
		}
	}
	return err
}

func (g *gpmf) takeGPS9(item gpmfItem, at, length time.Duration) error {
	const size, daysAt, millisAt, fixAt = 32, 20, 24, 30
	if item.size != size {
		return nil
	} else if g.gps9 == nil {
		g.gps9 = &Series{Kind: GPS9, byPTS: true}
	}
	for i, n := 0, len(item.data)/size; i < n; i++ {
		value := item.data[i*size:]
		days := binary.BigEndian.Uint16(value[daysAt+2:])
		millis := binary.BigEndian.Uint32(value[millisAt:])
		t := time.Date(2000, 1, 1+int(days), 0, 0, 0, 0, time.UTC).Add(time.Duration(millis) * time.Millisecond)
		if isFix(uint32(binary.BigEndian.Uint16(value[fixAt:]))) {
			e := entry{reading{time: stamp.FromTime(t), locked: true}, at + length*time.Duration(i)/time.Duration(n)}
			if err := g.gps9.add(e, time.Millisecond); err != nil {
				return err
			}
		}
	}
	return nil
}

func (g *gpmf) takeGPSU(s *gpmfStream, at time.Duration) error {
	const layout = "060102150405.000"
	if len(s.gpsu.data) < len(layout) {
		return nil
	} else if g.gpsu == nil {
		g.gpsu = &Series{Kind: GPSU, byPTS: true}
	}
	if t, err := time.Parse(layout, string(s.gpsu.data[:len(layout)])); err == nil && s.hasFix {
		return g.gpsu.add(entry{reading{time: stamp.FromTime(t), locked: true}, at}, time.Millisecond)
	}
	return nil
}

// finish returns the kinds that the track has.
func (g *gpmf) finish(err error) (all []*Series) {
	for _, s := range [...]*Series{g.gps9, g.gpsu} {
		if s == nil {
			continue
		}
		all = append(all, s)
		s.Problem = err
		if s.entries.count == 0 && err == nil {
			s.Problem = errNoFix
		}
	}
	return all
}
