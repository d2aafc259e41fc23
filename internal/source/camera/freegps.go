package camera

import (
	"bytes"
	"encoding/binary"
	"regexp"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
)

// This file reads the time in a block of a dash camera's GPS log. A block is a free box that begins with "GPS ", and
// each maker lays out the rest in its own way. Offsets are from the start of the box.

// freeGPSReach is how much of a block is read. The layouts end within 256 bytes, and a few sentences may follow.
const freeGPSReach = 1024

// gpsState is what a block turns out to be.
type gpsState uint8

const (
	unknownLayout gpsState = iota
	withoutFix
	withFix
)

// gpsBlock is the time in one.
type gpsBlock struct {
	reading
	resolution time.Duration
	state      gpsState
}

// freeGPSLayout says where the fields are. The numbers have 32 bits, little-endian.
type freeGPSLayout struct {
	status, northOrSouth, eastOrWest int // a letter each; the status is A with a fix, and V without
	clock                            int // the hour, the minute and the second
	date                             int // the year, the month and the day
}

var freeGPSLayouts = [...]freeGPSLayout{
	{status: 40, northOrSouth: 41, eastOrWest: 42, clock: 16, date: 28},  // Viofo A119 V3, Kenwood
	{status: 72, northOrSouth: 73, eastOrWest: 74, clock: 48, date: 60},  // Novatek's own: Viofo A119S, Redtiger
	{status: 60, northOrSouth: 68, eastOrWest: 76, clock: 48, date: 88},  // Akaso
	{status: 60, northOrSouth: 72, eastOrWest: 88, clock: 48, date: 112}, // the same, with positions of 64 bits
	{status: 64, northOrSouth: 65, eastOrWest: 66, clock: 80, date: 68},  // Vantrue S1
	{status: 28, northOrSouth: 40, eastOrWest: 56, clock: 16, date: 80},  // Vantrue N4
}

// readFreeGPS reads a block. Only a sentence of NMEA is known to be in UTC: the other layouts have UTC in some cameras,
// and in others the zone that the camera was set to.
func readFreeGPS(block []byte) (found gpsBlock) {
	const markAt = 4
	if len(block) < markAt || !bytes.HasPrefix(block[markAt:], []byte("freeGPS ")) {
		return found
	}
	candidates := []gpsBlock{readRMC(block), readRMC(unshifted(block)), readMasked(block)}
	for _, layout := range freeGPSLayouts {
		candidates = append(candidates, layout.read(block))
	}
	for _, candidate := range candidates {
		if candidate.state > found.state {
			found = candidate
		}
	}
	return found
}

func (l freeGPSLayout) read(block []byte) gpsBlock {
	const threeNumbers, century = 12, 2000
	if len(block) < max(l.eastOrWest+1, l.clock+threeNumbers, l.date+threeNumbers) {
		return gpsBlock{}
	}
	field := func(at, i int) int { return int(int32(binary.LittleEndian.Uint32(block[at+4*i:]))) }
	year := field(l.date, 0)
	if year < 100 {
		year += century
	}
	t, isDate := civilTime(year, field(l.date, 1), field(l.date, 2),
		field(l.clock, 0), field(l.clock, 1), field(l.clock, 2))
	switch {
	case block[l.status] == 'V':
		return gpsBlock{state: withoutFix}
	case block[l.status] == 'A' && isDate && areHemispheres(block[l.northOrSouth], block[l.eastOrWest]):
		return localFix(t)
	}
	return gpsBlock{}
}

func areHemispheres(latitude, longitude byte) bool {
	return (latitude == 'N' || latitude == 'S') && (longitude == 'E' || longitude == 'W')
}

func localFix(t time.Time) gpsBlock {
	return gpsBlock{reading: reading{time: stamp.FromTime(t), isLocal: true}, resolution: time.Second, state: withFix}
}

// civilTime returns a date and a time of day, and reports whether each number is in its range.
func civilTime(year, month, day, hour, minute, second int) (time.Time, bool) {
	const lastYear = 2200
	t := time.Date(year, time.Month(month), day, hour, minute, second, 0, time.UTC)
	isSame := [...]int{t.Year(), int(t.Month()), t.Day(), t.Hour(), t.Minute(), t.Second()} ==
		[...]int{year, month, day, hour, minute, second}
	return t, isSame && year >= 1970 && year <= lastYear
}

// rmcPattern has the time, its decimals, the status and the date of NMEA's recommended minimum sentence.
var rmcPattern = regexp.MustCompile(`\$[A-Z]{2}RMC,(?:(\d{6})(?:\.(\d{1,9}))?)?,([AV]),(?:[^,$]*,){6}(\d{6})?`)

// readRMC finds that sentence. Its decimals tell when the fix was made, but the block is no better placed for them.
func readRMC(block []byte) gpsBlock {
	part := rmcPattern.FindSubmatch(block)
	if part == nil {
		return gpsBlock{}
	}
	t, err := time.Parse("020106150405.9", string(part[4])+string(part[1])+"."+string(part[2])+"0")
	if err != nil || part[3][0] != 'A' {
		return gpsBlock{state: withoutFix}
	}
	return gpsBlock{reading: reading{time: stamp.FromTime(t)}, resolution: time.Second, state: withFix}
}

// unshifted returns the sentence of the cameras that add 16 to each of its letters, or nil.
func unshifted(block []byte) []byte {
	const sentenceAt, longest, shift = 60, 82, 16
	if len(block) <= sentenceAt || block[sentenceAt] != '$'+shift {
		return nil
	}
	sentence := bytes.Clone(block[sentenceAt:min(len(block), sentenceAt+longest)])
	for i := range sentence {
		sentence[i] -= shift
	}
	return sentence
}

// readMasked reads the text of Azdome's cameras, in which every other bit is inverted.
func readMasked(block []byte) gpsBlock {
	const (
		mask, layout                 = 0xAA, "20060102150405"
		markAt, timeAt               = 20, 26
		northOrSouthAt, eastOrWestAt = 56, 65
	)
	if len(block) <= eastOrWestAt {
		return gpsBlock{}
	}
	text := bytes.Clone(block[:eastOrWestAt+1])
	for i := range text {
		text[i] ^= mask
	}
	if !bytes.HasPrefix(text[markAt:], []byte("XKZD")) {
		return gpsBlock{}
	}
	t, err := time.Parse(layout, string(text[timeAt:][:len(layout)]))
	if err != nil || !areHemispheres(text[northOrSouthAt], text[eastOrWestAt]) {
		return gpsBlock{state: withoutFix}
	}
	return localFix(t)
}
