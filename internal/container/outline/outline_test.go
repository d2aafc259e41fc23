package outline_test

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/mispstamp/mispstamp/internal/container/outline"
)

const (
	movie    = "\x00\x00\x00\x0Cftypisom\x00\x00\x00\x0Cmdatdata"
	start    = "\x1A\x45\xDF\xA3\x80\x18\x53\x80\x67\xFF"
	cluster  = "\x1F\x43\xB6\x75\xFF\xE7\x81\x00\xA3\x84data"
	hidden   = "\xEC\x01\x00\x00\x00\x00\x00\x00\x01\xFF"
	gpsLog   = "$GPRMC,090503,A"
	noPacket = -1
)

// trailers returns what is found in a file, and in a stream that comes byte by byte.
func trailers(t *testing.T, data []byte, lastPacket int64) (inFile, inStream int64) {
	t.Helper()
	size := int64(len(data))
	file, stream := outline.New(data), outline.New(data)
	if err := file.Finish(io.NewSectionReader(bytes.NewReader(data), 0, size), lastPacket); err != nil {
		t.Fatal(err)
	}
	if _, err := outline.NewReader(stream, iotest.OneByteReader(bytes.NewReader(data))).Finish(); err != nil {
		return 0, 0 // a chain is refused
	}
	return file.Trailer(size, lastPacket), stream.Trailer(size, lastPacket)
}

func TestTrailer(t *testing.T) {
	for name, c := range map[string]struct {
		data             string
		lastPacket, want int64
	}{
		"none":                {movie, noPacket, 0},
		"a log":               {movie + gpsLog, noPacket, 15},
		"a log after zeros":   {movie + "\x00\x00\x00\x00\x00\x00\x00\x00" + gpsLog, noPacket, 23},
		"erased flash":        {movie + strings.Repeat("\xFF", 99), noPacket, 0},
		"a box that is cut":   {movie + "\x00\x00\x10\x00moofdata", noPacket, 0},
		"a header cut short":  {movie + "\x00\x00\x10\x00mo", noPacket, 0},
		"media past its box":  {movie + gpsLog, 30, 0},
		"a second file":       {movie + movie, 20, 24},
		"one that is read":    {movie + movie, 44, 0},
		"an unsized cluster":  {start + cluster + gpsLog, noPacket, 15},
		"damage on the way":   {start + cluster + gpsLog + cluster, noPacket, 0},
		"after two documents": {start + cluster + start + cluster + gpsLog, noPacket, 15},
	} {
		if inFile, inStream := trailers(t, []byte(c.data), c.lastPacket); inFile != c.want || inStream != c.want {
			t.Errorf("%s: got %d in a file and %d in a stream, want %d", name, inFile, inStream, c.want)
		}
	}
}

func TestLaterDocumentsBeginWithAVoid(t *testing.T) {
	data := start + cluster + start + cluster
	from := iotest.OneByteReader(strings.NewReader(data))
	got, err := io.ReadAll(iotest.OneByteReader(outline.NewReader(outline.New([]byte(data)), from)))
	if err != nil || string(got) != start+cluster+hidden+cluster {
		t.Errorf("got %q, %v", got, err)
	}
}

func FuzzOutline(f *testing.F) {
	for _, seed := range []string{
		movie + gpsLog, start + cluster + start + cluster, "RIFF\x04\x00\x00\x00AVI ", "FLV\x01\x05\x00\x00\x00\x09",
		"\x06\x0E\x2B\x34", "\x00\x00\x01\xBA", "\x30\x26\xB2\x75",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if outline.New(data) == nil {
			return
		}
		if inFile, inStream := trailers(t, data, noPacket); inFile != inStream {
			t.Errorf("a trailer of %d bytes in a file, and of %d in a stream", inFile, inStream)
		}
	})
}
