package anc

import "github.com/mispstamp/mispstamp/stamp"

// Timecode is an ancillary time code (ST 12-2).
type Timecode struct {
	stamp.Timecode
	// Above 30 frames a second, a time code is that of a pair. One flag marks the second frame at 50, and another at
	// 60.
	IsSecondAt50, IsSecondAt60 bool
}

// A packet has the 64 bits of ST 12-1 in 16 words, with a nibble at the top of each. The units of each number are in
// the word named here, and its tens two words on, with flags above them.
const (
	timecodeWords = 16

	framesAt, secondsAt, minutesAt, hoursAt = 0, 4, 8, 12
)

// payload is the kind of time code in a packet: its first group of distributed binary bits.
type payload uint8

const (
	ltc payload = iota
	firstVITC
	secondVITC
)

// payloadOf gathers that from bit 3 of the first eight words.
func payloadOf(words []byte) (p payload) {
	for i, word := range words[:8] {
		p |= payload(word>>3&1) << i
	}
	return p
}

type timecodeFamily uint8

const (
	noFamily timecodeFamily = iota
	linear
	vertical
)

func (p payload) family() timecodeFamily {
	switch p {
	case ltc:
		return linear
	case firstVITC, secondVITC:
		return vertical
	}
	return noFamily
}

// readTimecode returns nil if the digits are no time of day.
func readTimecode(words []byte) *Timecode {
	for _, at := range [...]int{framesAt, secondsAt, minutesAt, hoursAt} {
		if words[at]>>4 > 9 {
			return nil
		}
	}
	number := func(at int, tensMask byte) int { return int(words[at]>>4 + 10*(words[at+2]>>4&tensMask)) }
	t := stamp.Timecode{
		Hours:   number(hoursAt, 3),
		Minutes: number(minutesAt, 7),
		Seconds: number(secondsAt, 7),
		Frames:  number(framesAt, 3),
		Drop:    words[framesAt+2]&0x40 != 0, // bit 10
	}
	if _, err := stamp.ParseTimecode(t.String()); err != nil {
		return nil
	}
	isSecondField := payloadOf(words) == secondVITC
	return &Timecode{
		Timecode:     t,
		IsSecondAt50: isSecondField || words[hoursAt+2]&0x80 != 0,   // bit 59
		IsSecondAt60: isSecondField || words[secondsAt+2]&0x80 != 0, // bit 27
	}
}
