package media_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

const byTheMicrosecond = "%Y%m%dT%H%M%S.%fZ"

func inSegments(engine media.Engine, live bool) media.Options {
	return mediatest.With(mediatest.FromStart(), func(o *media.Options) {
		o.Segment, o.Engine, o.Live = 2*time.Second, engine, live
	})
}

func TestSegmentsLoseNothingAndAreNamedByTheirFirstStamps(t *testing.T) {
	oracle.Slow(t)
	// The last two have open groups, whose first frames are shown before the key frame.
	for _, encoder := range []string{
		"libx264 -sc_threshold 0",
		"libx265 -x265-params log-level=none:scenecut=0",
		"mpeg2video -sc_threshold 1000000000",
	} {
		// At a constant rate, a PES of sound is spread among those of the video.
		in := oracle.Make(t, "in.ts", "-f lavfi -i testsrc2=s=64x48:r=25:d=7 -f lavfi -i anoisesrc=d=7 -g 20 -bf 2 "+
			"-c:a aac -muxrate 600k -c:v "+encoder)
		data := interleaved(oracle.Packets(oracle.Read(t, in), oracle.PacketSize))
		for _, c := range []struct {
			ending string
			engine media.Engine
			live   bool
		}{{"ts", media.Auto, true}, {"ts", media.Auto, false}, {"ts", media.Libav, true}, {"mp4",
			media.Auto, true}, {"mp4", media.Auto, false}, {"mkv", media.Auto, true}} {
			source := oracle.Write(t, "in.ts", data)
			what := fmt.Sprint(encoder, c)
			if c.live {
				source = oracle.NamedPipe(t, data)
			}
			folder := filepath.Dir(mediatest.Stamped(t, source, byTheMicrosecond+"."+c.ending,
				inSegments(c.engine, c.live)))
			var counts []uint64
			var sound int
			names := oracle.List(t, folder)
			for _, name := range names {
				path := filepath.Join(folder, name)
				rows := mediatest.Extract(t, path, media.Options{})
				packets := oracle.Probe(t, path)
				counts = append(counts, mediatest.Counts(rows)...)
				sound += len(packets.Of(1))
				mediatest.Equal(t, what, rows[0].UTC.Time().Format("20060102T150405.000000Z.")+c.ending, name)
				mediatest.Equal(t, what+": ffmpeg decodes it from its key frame on",
					true, len(oracle.Checksums(t, path)) >= len(rows)-3)
				mediatest.Equal(t, what, "pass", mediatest.Verdict(t, path, media.Options{}))
			}
			mediatest.Equal(t, what+": files", 4, len(names))
			mediatest.Equal(t, what, pal(175), counts)
			mediatest.Equal(t, what+": frames of sound", len(oracle.Probe(t, in).Of(1)), sound)
		}
	}
}

// interleaved returns a stream in which each packet of sound but the first of its PES comes later, among the next
// frames.
func interleaved(packets oracle.Transport) (data []byte) {
	var late [][]byte
	for _, p := range packets {
		switch isSound, starts := oracle.PID(p) == 0x101, p[1]&0x40 != 0; {
		case isSound && !starts:
			late = append(late, p)
			continue
		case isSound:
			data = append(data, slices.Concat(late...)...)
			late = nil
		}
		data = append(data, p...)
	}
	return append(data, slices.Concat(late...)...)
}

func TestKLVStaysWithItsFramesAcrossSegments(t *testing.T) {
	oracle.Slow(t)
	for _, carriage := range []struct {
		oracle.Carriage
		trails bool
	}{{oracle.Synchronous, false}, {oracle.Asynchronous, false}, {oracle.Asynchronous, true}} {
		m := oracle.Multiplex{HasKLV: true, Carriage: carriage.Carriage}
		m.Tables()
		for i, p := range oracle.Pictures(t, 150, 0) {
			pts := 90000 + int64(i)*frameTicks
			if !carriage.trails {
				m.KLV(oracle.ST0601(pal(150)[i]), pts)
			}
			m.Video(p, pts, pts)
			if carriage.trails {
				m.KLV(oracle.ST0601(pal(150)[i]), pts)
			}
		}
		for _, engine := range mediatest.Engines {
			options := mediatest.With(inSegments(engine, false), func(o *media.Options) {
				o.Source = media.Source{KLV: true}
			})
			folder := filepath.Dir(mediatest.Stamped(t, oracle.Write(t, "in.ts", m.Bytes), "%S.ts", options))
			packets := 0
			mediatest.Equal(t, "files", []string{"03.ts", "05.ts", "07.ts"}, oracle.List(t, folder))
			for _, name := range oracle.List(t, folder) {
				packets += len(oracle.Probe(t, filepath.Join(folder, name)).Of(1))
				mediatest.Equal(t, fmt.Sprint(carriage, engine, name), "pass",
					mediatest.Verdict(t, filepath.Join(folder, name), media.Options{}))
			}
			mediatest.Equal(t, fmt.Sprint("packets of KLV ", carriage, engine), 150, packets)
		}
	}
}

func TestSegmentsOfOneNameAreNumbered(t *testing.T) {
	in := mediatest.Looped(t, "4")
	for _, live := range []bool{false, true} {
		source := in
		if live {
			source = oracle.NamedPipe(t, oracle.Read(t, in))
		}
		out, _ := mediatest.Insert(t, source, "%Y/%H.ts", inSegments(media.Auto, live))
		mediatest.Equal(t, "files", []string{"09-1.ts", "09-2.ts", "09.ts"},
			oracle.List(t, filepath.Join(filepath.Dir(filepath.Dir(out)), "2022")))
	}
}

func TestWhatSegmentsRefuse(t *testing.T) {
	in := oracle.In(t, "h264", "ts")
	mediatest.Refused(t, in, "out.ts", inSegments(media.Auto, false), "needs a time in the name")
	mediatest.Refused(t, in, "%Q.ts", inSegments(media.Auto, false), "strftime")
	mediatest.Refused(t, in, "%S.m3u8", inSegments(media.Auto, false), "files of its own")

	// A file that fails late leaves none of its segments.
	plain := mediatest.Looped(t, "9")
	joined := oracle.Write(t, "joined.ts", slices.Concat(oracle.Read(t, plain),
		oracle.Read(t, mediatest.Stamped(t, plain, "stamped.ts", mediatest.FromStart()))))
	for _, engine := range mediatest.Engines {
		mediatest.Refused(t, joined, "%S.ts", inSegments(engine, false), "already has time stamps")
	}
}

func TestSegmentsBeginAtRecoveryPoints(t *testing.T) {
	oracle.Slow(t)
	in := oracle.Make(t, "in.ts",
		"-f lavfi -i testsrc2=s=64x48:r=25:d=7 -c:v libx264 -g 25 -bf 0 -x264-params intra-refresh=1:scenecut=0")
	for _, ending := range []string{".ts", ".mp4"} {
		folder := filepath.Dir(mediatest.Stamped(t, oracle.NamedPipe(t, oracle.Read(t, in)), byTheMicrosecond+ending,
			inSegments(media.Auto, true)))
		var frames []int
		for _, name := range oracle.List(t, folder) {
			frames = append(frames, len(oracle.Probe(t, filepath.Join(folder, name)).Of(0)))
		}
		mediatest.Equal(t, ending, []int{50, 50, 50, 25}, frames)
	}
}
