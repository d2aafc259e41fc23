package isobmff

import "fmt"

// Extras lists what the file holds that libavformat would lose in a remux without a word.
func (f *File) Extras(countTAI bool) (extras []string) {
	timestamps, _ := f.Timestamps() // a file that cannot be read has none, and the demuxer will say what is wrong
	for i, t := range f.tracks {
		if len(t.entries) > 1 {
			extras = append(extras, fmt.Sprintf("the second sample description of stream %d", i))
		}
		if timestamps[i] != nil && countTAI {
			extras = append(extras, fmt.Sprintf("the TAI time stamps of stream %d", i))
		}
	}
	return extras
}
