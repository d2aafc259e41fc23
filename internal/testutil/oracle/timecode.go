package oracle

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

// Labels returns n time code labels from first on, by counting like an odometer. Each minute but the tenth lacks its
// first dropped labels. The frames follow a colon, even in drop-frame.
func Labels(first string, n, perSecond, dropped int) (labels []string) {
	var h, m, s, f int
	if _, err := fmt.Sscanf(Digits(first), "%d:%d:%d:%d", &h, &m, &s, &f); err != nil {
		panic(err)
	}
	for range n {
		labels = append(labels, fmt.Sprintf("%02d:%02d:%02d:%02d", h, m, s, f))
		f++
		if f == perSecond {
			f, s = 0, s+1
		}
		if s == 60 {
			h = (h + (m+1)/60) % 24
			m = (m + 1) % 60
			s = 0
			f = dropped * min(m%10, 1)
		}
	}
	return labels
}

// Digits returns a label without the mark of drop-frame, which ffprobe prints only where cnt_dropped_flag is set.
func Digits(label string) string { return strings.ReplaceAll(label, ";", ":") }

// Timecodes returns the [Digits] that ffprobe shows for each frame of the first video stream, or "" for none.
// A label of MPEG-2 is given for the frame that it names: the first of its group to be shown (H.262 6.3.8).
func Timecodes(tb testing.TB, path string) []string {
	tb.Helper()
	var file struct {
		Frames []struct {
			SideData []struct {
				Timecode  string
				Timecodes []struct{ Value string }
			} `json:"side_data_list"`
		}
	}
	out, _ := Run(tb, "ffprobe", "-v", "error", "-of", "json", "-select_streams", "v:0", "-show_frames", "file:"+path)
	if err := json.Unmarshal(out, &file); err != nil {
		tb.Fatal(err)
	}
	labels := make([]string, len(file.Frames))
	for i, frame := range file.Frames {
		for _, data := range frame.SideData {
			if len(data.Timecodes) > 0 {
				labels[i] = Digits(data.Timecodes[0].Value)
			} else if data.Timecode != "" {
				// ffprobe shows it with the next frame out, which is the last of the group before, if there is one.
				labels[i+min(i, 1)] = Digits(data.Timecode)
			}
		}
	}
	return labels
}

// Syntax returns the values that FFmpeg's trace_headers shows for each syntax element of a file's video, in order.
func Syntax(tb testing.TB, path string) map[string][]string {
	tb.Helper()
	_, log := Run(tb, "ffmpeg", "-nostdin", "-nostats", "-i", "file:"+path, "-map", "0:v", "-c", "copy", "-bsf",
		"trace_headers", "-f", "null", "-")
	values := map[string][]string{}
	for line := range strings.Lines(string(log)) {
		// [trace_headers @ address] position name bits = value
		if word := strings.Fields(line); len(word) == 8 && word[0] == "[trace_headers" && word[6] == "=" {
			name, _, _ := strings.Cut(word[4], "[")
			values[name] = append(values[name], word[7])
		}
	}
	return values
}
