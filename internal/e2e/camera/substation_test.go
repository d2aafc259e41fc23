package camera_test

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// subStation returns an event for each frame, in local time three hours east.
func subStation(frames int) string {
	text := "[Script Info]\nScriptType: v4.00+\n\n[V4+ Styles]\nFormat: Name, Fontsize\nStyle: Default,20\n\n" +
		"[Events]\nFormat: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\n"
	place := func(i int) string { return time.Time{}.Add(time.Duration(i) * frame).Format("15:04:05.00")[1:] }
	for i := range frames {
		local := at(i).Add(3 * time.Hour)
		const event = `Dialogue: 0,%s,%s,Default,,0,0,0,,{\pos(4,8)}HOME(W: 1.5, N: 2.5) %s {\b1}%s\NISO:200`
		text += fmt.Sprintf(event+"\n", place(i), place(i+1), local.Format(time.DateOnly), local.Format("15:04:05.000"))
	}
	return text
}

func inUTF16(text string) string {
	data, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\uFEFF"+text)))
	return string(data)
}

func TestSubStationBesideTheVideo(t *testing.T) {
	in := video(t, "MAX_0001.MP4", 50, "")
	stem := strings.TrimSuffix(in, "MP4")
	named := put(t, stem+"ASS", subStation(50))
	converted, _ := oracle.Run(t, "ffmpeg", "-v", "error", "-i", named, "-c:s", "text", "-f", "srt", "-")
	mediatest.Mentions(t, string(converted),
		"00:00:01,000 --> 00:00:01,040\nHOME(W: 1.5, N: 2.5) 2023-11-15 01:13:21.360")

	mediatest.Refused(t, in, "out.mp4", fromCamera(), "MAX_0001.ASS", "--zone")
	isTrue(t, mediatest.Stamped(t, in, "out.mp4", fromCamera(inZone(3))), 50, at)

	put(t, stem+"srt", "1\n00:00:00,000 --> 00:00:01,000\nHello\n")
	out, warnings := mediatest.Insert(t, in, "out.mp4", fromCamera(inZone(3)))
	mediatest.Mentions(t, warnings, "MAX_0001.srt cannot be used")
	isTrue(t, out, 50, at)
}

func TestSubStationThatIsNamed(t *testing.T) {
	in := video(t, "in.mp4", 25, "")
	options := fromCamera(inZone(3))
	windows := inUTF16(strings.ReplaceAll(subStation(25), "\n", "\r\n"))
	for _, name := range []string{"log.ssa", "log.txt"} {
		options.Source = media.Source{CameraFile: oracle.Write(t, name, []byte(windows))}
		isTrue(t, mediatest.Stamped(t, in, "out.mp4", options), 25, at)
	}
	options.Source.CameraFile = oracle.Write(t, "long.ass", []byte(subStation(100)))
	_, warnings := mediatest.Insert(t, in, "out.mp4", options)
	mediatest.Mentions(t, warnings, "the cues cover 4.0 s and the video 1.0 s")
}
