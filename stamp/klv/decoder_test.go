package klv_test

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/stamp/klv"
)

// Items are written in hexadecimal.
const (
	micro     = "060E2B34010101030702010101050000 08 00000000000000"
	nano      = "060E2B34010101010E0101020A080000 08 00000000000000"
	status    = "060E2B34010101010E01010310000000 01"
	pack      = "060E2B34020501010E01010311000000"
	local     = "060E2B34020B01010E01030101000000"
	universal = "060E2B34020101010E01010201010000"
	other     = "060E2B34010101010102030400000000"
	tag2      = "0208 00000000000000"
)

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

// item gives a value its key, and a length in the long form.
func item(key, value string) string {
	return fmt.Sprintf("%s 82%04X %s", key, len(unhex(value)), value)
}

// summed ends an ST 0601 set in the sum of its big-endian words.
func summed(set string) string {
	var sum uint16
	for word := range slices.Chunk(unhex(set), 2) {
		sum += binary.BigEndian.Uint16(append(word, 0))
	}
	return fmt.Sprintf("%s %04X", set, sum)
}

func set(tags string) string {
	return summed(strings.TrimSuffix(item(local, tags+"0102 0000"), "0000"))
}

func nested(depth int, value string) string {
	for range depth {
		value = item(universal, value)
	}
	return value
}

var streams = []struct {
	name, data, want string
	bad              int64
}{
	{"ST 0601", summed(local + "0E" + tag2 + "07 0102"), "7us", 0},
	{"ST 0601 of odd length, with other tags first", set("410111 810202AAAA 0381024142" + tag2 + "07"), "7us", 0},
	{"ST 0601 with no time", set("410111"), "", 0},
	{"another version of the registry", summed(strings.Replace(local, "0B0101", "0B0103", 1) + "0E" + tag2 + "07 0102"),
		"7us", 0},
	{"a count past int64", set("0208 FFFFFFFFFFFFFFFF"), "18446744073709551615us", 0},
	{"the pack", pack + "09 1F 0000000000000007", "7us/0x1F", 0},
	{"items", micro + "07" + nano + "08", "7us 8ns", 0},
	{"each status after its stamp", micro + "07" + status + "1F" + nano + "08" + status + "5F", "7us/0x1F 8ns/0x5F", 0},
	{"each status before its stamp", status + "1F" + micro + "07" + status + "5F" + micro + "08" + micro + "09",
		"7us/0x1F 8us/0x5F 9us", 0},
	{"a set keeps its status to itself", nested(1, status+"1F") + micro + "07" + nested(2, micro+"08"+status+"5F"),
		"7us 8us/0x5F", 0},
	{"order is kept", micro + "06" + set(tag2+"07") + nested(1, set(tag2+"08")), "6us 7us 8us", 0},
	{"an unknown item is not searched", item(other, micro+"06") + micro + "07", "7us", 0},
	{"bytes between items", "FF060E" + set(tag2+"07") + "00060E2B", "7us", 0},
	{"sets nested too deep", nested(9, micro+"07"), "", 0},

	{"wrong checksum", local + "0E" + tag2 + "06 0102 0000" + set(tag2+"07"), "7us", 1},
	{"no checksum", local + "0A" + tag2 + "06", "", 1},
	{"a tag overruns its set", set("417F" + tag2 + "06"), "", 1},
	{"a short tag 2", set("0204 00000006"), "", 1},
	{"a short pack", pack + "08 0000000000000006" + micro + "07", "7us", 1},
	{"a long status", status[:32] + "02 1F1F", "", 1},
	{"a length that hides the next item", local + "7F" + set(tag2+"07"), "7us", 1},
	{"an absurd length", local + "88 FFFFFFFFFFFFFFFF" + set(tag2+"07"), "7us", 1},
	{"an item overruns its set", nested(1, micro) + micro + "07", "7us", 1},
	{"cut short", set(tag2+"07") + local + "0E 0208", "7us", 1},
}

func describe(times []klv.Time) string {
	var words []string
	for _, t := range times {
		words = append(words, t.Stamp.String())
		if t.HasStatus {
			words[len(words)-1] += "/" + t.Stamp.Status.String()
		}
	}
	return strings.Join(words, " ")
}

// decode feeds data in pieces of a size, and keeps nothing for the decoder between calls.
func decode(data []byte, size int) (found string, bad int64) {
	var d klv.Decoder
	var times []klv.Time
	for piece := range slices.Chunk(data, size) {
		times = append(times, d.Append(nil, piece)...)
	}
	return describe(d.Flush(times)), d.Bad()
}

func TestDecodeCutAnywhere(t *testing.T) {
	for _, c := range streams {
		data := unhex(c.data)
		for size := len(data); size > 0; size-- {
			if got, bad := decode(data, size); got != c.want || bad != c.bad {
				t.Errorf("%s, in pieces of %d: got %q and %d bad, want %q and %d", c.name, size, got, bad, c.want,
					c.bad)
				break
			}
		}
	}
}

func TestDecodePackets(t *testing.T) {
	for _, c := range []struct {
		name    string
		packets []string
		want    string // the times of each
		bad     int64
	}{
		{"a stamp comes with its packet", []string{micro + "07", status + "1F", micro + "08"}, "7us||8us", 0},
		{"an item goes on", []string{micro, "07" + status + "1F"}, "|7us/0x1F", 0},
		{"a key ends an unfinished item", []string{micro, micro + "07"}, "|7us", 1},
		{"a hidden time is not the next packet's", []string{local + "7F" + micro + "06", micro + "07"}, "|7us", 1},
	} {
		var d klv.Decoder
		var each []string
		for _, packet := range c.packets {
			each = append(each, describe(d.AppendPacket(nil, unhex(packet))))
		}
		if got := strings.Join(each, "|"); got != c.want || d.Bad() != c.bad {
			t.Errorf("%s: got %q and %d bad, want %q and %d", c.name, got, d.Bad(), c.want, c.bad)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	for i, c := range streams {
		f.Add(unhex(c.data), uint8(i))
	}
	f.Fuzz(func(t *testing.T, data []byte, size uint8) {
		want, wantBad := decode(data, len(data)+1)
		if got, bad := decode(data, int(size)+1); got != want || bad != wantBad {
			t.Errorf("in pieces %q and %d bad, but whole %q and %d", got, bad, want, wantBad)
		}
	})
}
