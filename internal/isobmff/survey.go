package isobmff

import (
	"fmt"
	"io"

	"github.com/mispstamp/mispstamp/internal/isobmff/box"
)

// Extras lists what a file holds that libavformat would lose in a remux without a word.
// A file that cannot be read has none: the demuxer will say what is wrong with it.
func Extras(file io.ReaderAt, size int64) (extras []string) {
	headers, _ := box.Scan(file, size)
	for _, h := range headers {
		if h.Type != "moov" {
			continue
		}
		moov, err := box.Load(file, size, h)
		if err != nil {
			return nil
		}
		for i, trak := range moov.All("trak") {
			stsd := trak.Find("mdia", "minf", "stbl", "stsd")
			if stsd == nil {
				continue
			}
			if len(stsd.Children) > 1 {
				extras = append(extras, fmt.Sprintf("the second sample description of stream %d", i))
			}
			for _, entry := range stsd.Children {
				if entry.Open(visualEntryFields) == nil && entry.Find("taic") != nil {
					extras = append(extras, fmt.Sprintf("the TAI time stamps of stream %d", i))
					break
				}
			}
		}
	}
	return extras
}
