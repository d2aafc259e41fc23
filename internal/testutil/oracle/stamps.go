package oracle

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"regexp"
	"slices"
	"strconv"
	"testing"
)

// Stamp is a time stamp as the oracle reads it.
type Stamp struct {
	Count  uint64
	Status byte
	Nano   bool
}

// Video is the decoded frames of a stream, in display order.
type Video struct {
	Checksums []string
	Stamps    []Stamp // zero for a frame that has none
}

// Counts returns the count of each frame.
func (v Video) Counts() (counts []uint64) {
	for _, s := range v.Stamps {
		counts = append(counts, s.Count)
	}
	return counts
}

// Steady returns n counts from [StartCount] on, for frames that each last num/den seconds.
func Steady(n int, num, den uint64) (counts []uint64) {
	for i := range uint64(n) {
		counts = append(counts, StartCount+i*num*1e6/den)
	}
	return counts
}

const (
	asciiIdentifier = "MISPmicrosectime"
	nanoUUID        = "cf848278-ee23-306c-9265-e8fef22fb8b8"
)

var (
	logPrefix = regexp.MustCompile(`\[Parsed_showinfo[^]]*\] `)
	logEntry  = regexp.MustCompile(`n: *\d+ pts:.*? checksum:(\w+)|UUID=(4d495350-6d69-6372-6f73-656374696d65|` +
		`a8687dd4-d759-3758-a5ce-f0338b6545f1|` + nanoUUID + `)\s+User Data=([0-9a-f]*)`)
)

// Decode decodes the nth video stream of a file. It fails the test if a frame has several stamps.
func Decode(tb testing.TB, path string, nth int) (video Video) {
	tb.Helper()
	stream := "0:v:" + strconv.Itoa(nth)
	_, log := Run(tb, "ffmpeg", "-nostdin", "-nostats", "-threads", "1", "-noautorotate", "-i", "file:"+path,
		"-map", stream, "-vf", "showinfo", "-vsync", "passthrough", "-f", "null", "-")
	for _, entry := range logEntry.FindAllSubmatch(logPrefix.ReplaceAll(log, nil), -1) {
		if entry[1] != nil {
			video.Checksums = append(video.Checksums, string(entry[1]))
			video.Stamps = append(video.Stamps, Stamp{})
			continue
		}
		last := &video.Stamps[len(video.Stamps)-1]
		if *last != (Stamp{}) {
			tb.Fatalf("frame %d of %s has several stamps", len(video.Stamps)-1, path)
		}
		body, _ := hex.DecodeString(string(entry[3]))
		*last = parse(tb, body)
		last.Nano = string(entry[2]) == nanoUUID
	}
	if bytes.Contains(log, []byte("(mpeg2video (native) ->")) {
		video.Stamps = mpeg2Stamps(tb, path, stream)
	}
	return video
}

func parse(tb testing.TB, body []byte) Stamp {
	tb.Helper()
	if len(body) != 12 || body[3]&body[6]&body[9] != 0xFF {
		tb.Fatalf("malformed stamp %x", body)
	}
	return Stamp{
		Status: body[0],
		Count:  binary.BigEndian.Uint64(slices.Concat(body[1:3], body[4:6], body[7:9], body[10:])),
	}
}

// mpeg2Stamps reads the bytes, because the decoder drops user data. It knows only frame pictures.
func mpeg2Stamps(tb testing.TB, path, stream string) (shown []Stamp) {
	tb.Helper()
	data, _ := Run(tb, "ffmpeg", "-nostdin", "-i", "file:"+path, "-map", stream, "-c", "copy",
		"-copyinkf", "-f", "data", "-")
	var anchor []Stamp
	for _, picture := range bytes.Split(data, []byte("\x00\x00\x01\x00"))[1:] {
		var s Stamp
		headers, _, _ := bytes.Cut(picture, []byte("\x00\x00\x01\x01"))
		if _, body, found := bytes.Cut(headers, []byte("\x00\x00\x01\xB2"+asciiIdentifier)); found {
			s = parse(tb, body)
		}
		if isB := picture[1]>>3&7 == 3; isB {
			shown = append(shown, s)
		} else {
			shown = append(shown, anchor...)
			anchor = []Stamp{s}
		}
	}
	return append(shown, anchor...)
}
