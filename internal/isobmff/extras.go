package isobmff

import (
	"fmt"
	"slices"
)

// Extras lists what the file holds that libavformat would lose in a remux without a word.
// TAI time stamps count only for the streams, and the images, whose own are wanted.
func (f *File) Extras(wantsTAI func(stream int) bool, wantsImageTAI bool) (extras []string) {
	timestamps, _ := f.Timestamps() // a file that cannot be read has none, and the demuxer will say what is wrong
	for i, t := range f.tracks {
		if len(t.entries) > 1 {
			extras = append(extras, fmt.Sprintf("the second sample description of stream %d", i))
		}
		if timestamps[i] != nil && wantsTAI(i) {
			extras = append(extras, fmt.Sprintf("the TAI time stamps of stream %d", i))
		}
	}
	if items, _ := f.Items(); slices.ContainsFunc(items, func(item Item) bool { return item.HasPacket }) && wantsImageTAI {
		extras = append(extras, "the TAI time stamps of its images")
	}
	return extras
}
