package ladder_test

import (
	"encoding/binary"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// shaka has Shaka Packager make two renditions, sound and subtitles. In each stream's outputs, NAME stands for its own.
func shaka(t *testing.T, main, outputs, flags string) string {
	t.Helper()
	sources := t.TempDir()
	ffmpeg(t, sources, pattern+encoder+"high.mp4 -s 64x48"+encoder+"low.mp4")
	write(t, filepath.Join(sources, "words.vtt"), "WEBVTT\n\n00:00.000 --> 00:04.000\nOver the ridge\n")
	arguments := filepath.Join(oracle.NodePackage(t, "shaka-packager"), "index.js") + " --segment_duration 1 " + flags
	for name, from := range map[string]string{"high": "high.mp4,stream=video", "low": "low.mp4,stream=video"} {
		arguments += fmt.Sprintf(" in=%s/%s,%s,playlist_name=%s.m3u8,iframe_playlist_name=%[4]s-keys.m3u8",
			sources, from, strings.ReplaceAll(outputs, "NAME", name), name)
	}
	arguments += fmt.Sprintf(" in=%s/high.mp4,stream=audio,%s", sources, strings.ReplaceAll(outputs, "NAME", "sound"))
	if strings.Contains(outputs, "$Number$") {
		arguments += fmt.Sprintf(" in=%s/words.vtt,stream=text,segment_template=words/$Number$.vtt", sources)
	} else {
		arguments += fmt.Sprintf(" in=%s/words.vtt,stream=text,output=words.vtt", sources)
	}
	folder := t.TempDir()
	inFolder(t, folder, "node", arguments)
	return filepath.Join(folder, main)
}

const (
	shakaHLS  = "--hls_master_playlist_output top.m3u8"
	shakaDASH = "--mpd_output top.mpd --generate_static_live_mpd"
	inPieces  = "init_segment=NAME/init.mp4,segment_template=NAME/$Number$.m4s"
)

func TestShakasLaddersAreStampedAsTheyStand(t *testing.T) {
	for name, c := range map[string]struct{ main, outputs, flags string }{
		"HLS in TS":        {"top.m3u8", "segment_template=NAME/$Number$.ts", shakaHLS},
		"HLS in fMP4":      {"top.m3u8", inPieces, shakaHLS},
		"HLS in ranges":    {"top.m3u8", "output=NAME.mp4", shakaHLS},
		"DASH":             {"top.mpd", inPieces, shakaDASH},
		"DASH on demand":   {"top.mpd", "output=NAME.mp4", "--mpd_output top.mpd"},
		"DASH with a list": {"top.mpd", "output=NAME.mp4", "--mpd_output top.mpd --dash_force_segment_list"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			in := shaka(t, c.main, c.outputs, c.flags)
			out := stamped(t, in, mediatest.FromStart())
			for _, changed := range differing(t, in, out, bandwidths, byteRanges) {
				isVideo := strings.HasPrefix(changed, "high") || strings.HasPrefix(changed, "low")
				if isDocument(changed) || !isVideo || strings.HasSuffix(changed, "init.mp4") {
					t.Errorf("%s has changed", changed)
				}
			}
			for _, rendition := range []string{"high", "low"} {
				mediatest.Equal(t, rendition, pal(frames), oracle.Decode(t, whole(t, out, rendition), 0).Counts())
				if c.main == "top.m3u8" {
					checkKeyFrames(t, in, out, rendition)
				}
			}
			mediatest.Equal(t, "verdict", "pass", strictVerdict(t, out))
			back := mediatest.Stripped(t, out, c.main, media.Options{})
			mediatest.Equal(t, "after strip", nil, differing(t, in, back, bandwidths))
		})
	}
}

// whole returns one file with all of a rendition's media.
func whole(t *testing.T, main, rendition string) string {
	t.Helper()
	var parts []string
	for _, name := range namesBeside(t, main) {
		if strings.HasSuffix(name, rendition+"/init.mp4") {
			parts = slices.Insert(parts, 0, name)
		} else if strings.HasPrefix(name, rendition) && !isDocument(name) {
			parts = append(parts, name)
		}
	}
	return joined(t, main, "whole", parts...)
}

// checkKeyFrames decodes each range of an I-frame playlist by itself.
func checkKeyFrames(t *testing.T, in, out, rendition string) {
	t.Helper()
	decode := func(main string) (pictures []string, counts []uint64) {
		media := oracle.Read(t, whole(t, main, rendition))
		head := media[:2*oracle.PacketSize] // the tables
		if at := strings.Index(string(media), "moov"); at > 0 {
			head = media[:at-4+int(binary.BigEndian.Uint32(media[at-4:]))]
		}
		for _, keyFrame := range rangesOf(t, beside(main, rendition+"-keys.m3u8")) {
			video := oracle.Decode(t, oracle.Write(t, "key", slices.Concat(head, keyFrame)), 0)
			pictures = append(pictures, video.Checksums...)
			counts = append(counts, video.Stamps[0].Count)
		}
		return pictures, counts
	}
	before, _ := decode(in)
	after, counts := decode(out)
	all := pal(frames)
	mediatest.Equal(t, "key frames", before, after)
	mediatest.Equal(t, "their counts", []uint64{all[0], all[25], all[50], all[75]}, counts)
}

func TestSegmentIndexFollowsTheEvents(t *testing.T) {
	in := shaka(t, "top.mpd", "output=NAME.mp4", "--mpd_output top.mpd")
	options := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.AddStampsAsKLV = true })
	out := stamped(t, in, options)
	found := regexp.MustCompile(`high.mp4</BaseURL>\s*<SegmentBase indexRange="(\d+)-(\d+)"`).
		FindStringSubmatch(text(t, out))
	first, _ := strconv.Atoi(found[1])
	last, _ := strconv.Atoi(found[2])
	file := oracle.Read(t, beside(out, "high.mp4"))
	mediatest.Equal(t, "the index", "sidx", string(file[first+4:first+8]))

	const rows, rowSize = 4, 12
	at := last + 1
	for row := range slices.Chunk(file[last+1-rows*rowSize:last+1], rowSize) {
		subsegment := file[at:][:binary.BigEndian.Uint32(row)]
		mediatest.Equal(t, "its first box", "emsg", string(subsegment[4:8]))
		mediatest.Equal(t, "its events", 25, len(oracle.Boxes(subsegment, "emsg")))
		mediatest.Equal(t, "its fragments", 1, len(oracle.Boxes(subsegment, "mdat")))
		at += len(subsegment)
	}
	mediatest.Equal(t, "its end", len(file), at)
	mediatest.Equal(t, "announcements", 1, strings.Count(text(t, out),
		`<InbandEventStream schemeIdUri="urn:misb:KLV:bin:1910.1" value="KLV1:01FC"/>`))
}

func TestSampleEncryptionIsRefused(t *testing.T) {
	const key = " --enable_raw_key_encryption --clear_lead 1 " +
		"--keys key_id=abba271e8bcf552bbd2e86a434a9a5d9:key=69eaa802a6763af979e8d1940fb88392"
	for _, c := range []struct{ main, outputs, flags string }{
		{"top.m3u8", "segment_template=NAME/$Number$.ts", shakaHLS + " --protection_scheme cbcs --hls_key_uri k"},
		{"top.mpd", inPieces, shakaDASH},
	} {
		mediatest.Refused(t, shaka(t, c.main, c.outputs, c.flags+key), c.main, mediatest.FromStart(), "encrypted")
	}
}
