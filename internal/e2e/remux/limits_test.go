package remux_test

import (
	"bytes"
	"io"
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
