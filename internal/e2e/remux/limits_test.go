package remux_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// endlessSlice is slice data with no start code in it.
type endlessSlice struct{}

func (endlessSlice) Read(buffer []byte) (int, error) {
	return copy(buffer, bytes.Repeat([]byte{0x55}, len(buffer))), nil
}

func TestFrameIsRefusedWhileItIsRead(t *testing.T) {
	oracle.Slow(t)
	rest := &io.LimitedReader{R: endlessSlice{}, N: 400 << 20}
	options := mediatest.FromStart()
	options.Input = io.MultiReader(bytes.NewReader(oracle.Read(t, oracle.In(t, "h264", "h264"))), rest)
	_, err := media.Insert(t.Context(), "in.h264", oracle.Temp(t, "out.h264"), options)
	if err == nil || !strings.Contains(err.Error(), "no frame ends within the limit of 256 MiB") {
		t.Error(err)
	}
}

const oversize = "no frame ends within the limit of 256 MiB"

// withZeros writes a file that goes on in zeros, which take no room on a disk.
func withZeros(t *testing.T, name string, start []byte, size int64) string {
	t.Helper()
	path := oracle.Write(t, name, start)
	if err := os.Truncate(path, size); err != nil {
		t.Fatal(err)
	}
	return path
}

// withHugeFrame returns an AVI up to the start of a frame that claims 1000 MiB. It has no index, and no stated end.
func withHugeFrame(t *testing.T, nth int) []byte {
	t.Helper()
	data := oracle.Read(t, oracle.Make(t, "in.avi", "-i {} -an -c copy -seekable 0", oracle.In(t, "h264", "ts")))
	at := bytes.Index(data, []byte("movi"))
	for range nth {
		at += bytes.Index(data[at:], []byte("00dc")) + len("00dc")
	}
	return binary.LittleEndian.AppendUint32(slices.Clone(data[:at]), 1000<<20)
}

// withEndlessSegment returns a playlist whose last frame goes on for 350 MiB.
func withEndlessSegment(t *testing.T) string {
	t.Helper()
	const packetSize, packets = 188, 2_000_000
	list := oracle.Make(t, "in.m3u8", "-i {} -an -c copy", oracle.Fixture("h264"))
	segment, err := os.OpenFile(filepath.Join(filepath.Dir(list), "in0.ts"), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer segment.Close()
	var round []byte
	for counter := range byte(16) {
		round = append(round, 0x47, 0x01, 0x00, 0x10|counter) // more of PID 256, which is the video
		round = append(round, bytes.Repeat([]byte{0x55}, packetSize-4)...)
	}
	for range packets / 16 {
		if _, err := segment.Write(round); err != nil {
			t.Fatal(err)
		}
	}
	return list
}

func TestFrameIsRefusedWhereverFFmpegGathersIt(t *testing.T) {
	oracle.Slow(t)
	const size = 1100 << 20
	raw := withZeros(t, "in.h264", oracle.Read(t, oracle.In(t, "h264", "h264")), size)
	list := filepath.Join(filepath.Dir(raw), "in.ffconcat")
	first := oracle.In(t, "h264", "h264")
	if err := os.WriteFile(list, []byte("ffconcat version 1.0\nfile "+first+"\nfile in.h264\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, in := range map[string]string{
		"playlist":           withEndlessSegment(t),
		"parser":             raw,
		"concat list":        list,
		"packet, in probing": withZeros(t, "in.avi", withHugeFrame(t, 1), size),
		"packet":             withZeros(t, "in.avi", withHugeFrame(t, 55), size),
	} {
		t.Run(name, func(t *testing.T) {
			options := mediatest.FromStart()
			if in == list {
				options.InputOptions = map[string]string{"safe": "0"}
			}
			mediatest.Refused(t, in, "out.mkv", options, oversize)
		})
	}
}

func TestSizeThatIsTooLargeStopsOnlyIfTheBytesCome(t *testing.T) {
	oracle.Slow(t)
	for follow, isRefused := range map[int64]bool{1000: false, 400 << 20: true} {
		rest := &io.LimitedReader{R: endlessSlice{}, N: follow}
		options := mediatest.FromStart()
		options.Input = io.MultiReader(bytes.NewReader(withHugeFrame(t, 25)), rest)
		_, err := media.Insert(t.Context(), "in.avi", oracle.Temp(t, "out.mkv"), options)
		if isRefused && (err == nil || !strings.Contains(err.Error(), oversize) || rest.N < 64<<20) {
			t.Errorf("with %d bytes left: %v", rest.N, err)
		} else if !isRefused && err != nil {
			t.Error(err)
		}
	}
}

func TestListThatWouldTakeTooMuchMemoryIsRefused(t *testing.T) {
	const playlist = "#EXTM3U\n#EXT-X-TARGETDURATION:1\n"
	const manifest = `<MPD profiles="urn:mpeg:dash:profile:isoff-live:2011">`
	key := `#EXT-X-KEY:METHOD=AES-128,URI="` + strings.Repeat("k", 3000) + "\"\n"
	for words, text := range map[string]string{
		"1000000 segments":     playlist + strings.Repeat("#EXTINF:1,\na.ts\n", 1_000_001),
		"1000 renditions":      playlist + strings.Repeat("#EXT-X-STREAM-INF:BANDWIDTH=1\na.m3u8\n", 1001),
		"their keys":           playlist + key + strings.Repeat("#EXTINF:1,\na.ts\n", 100_000),
		"elements and":         manifest + strings.Repeat(`<S d="1"/>`, 1_000_001),
		"1000 representations": manifest + strings.Repeat(`<Representation/>`, 1001),
		"it has 1000001":       "ffconcat version 1.0\n" + strings.Repeat("file a\n", 1_000_000),
	} {
		mediatest.Refused(t, oracle.Write(t, "list", []byte(text)), "out.ts", mediatest.FromStart(), words)
	}
}
