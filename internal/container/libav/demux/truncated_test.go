package demux

import (
	"io"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
)

func TestAFileThatLacksItsLastByteIsTruncated(t *testing.T) {
	for name, whole := range map[string]string{
		"TS":  strings.Repeat("G"+strings.Repeat("x", 187), 4),
		"FLV": "FLV\x01\x01\x00\x00\x00\x09\x00\x00\x00\x00" + "\x09\x00\x00\x02ttttsssab" + "\x00\x00\x00\x0D",
		"AVI": "RIFF\x04\x00\x00\x00AVI " + "RIFF\x04\x00\x00\x00AVIX",
		"PS":  muxers.PackStart + "\x44ttttrrrr\xF8" + "\x00\x00\x01\xE0\x00\x04data",
	} {
		for data, want := range map[string]bool{whole: false, whole[:len(whole)-1]: true} {
			file := io.NewSectionReader(strings.NewReader(data), 0, int64(len(data)))
			if got := isTruncated(file, []byte(data)); got != want {
				t.Errorf("%s of %d bytes: got %t", name, len(data), got)
			}
		}
	}
}
