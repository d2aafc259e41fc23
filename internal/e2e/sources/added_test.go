package sources_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// byFrame returns the bytes of a transport stream's KLV by the frame that ffprobe shows them to be of: the nearest to
// their PTS or, if they have none, the next in the file.
func byFrame(t *testing.T, path string) map[int]string {
	t.Helper()
	file := oracle.Probe(t, path)
	found := map[int]string{}
	index := slices.IndexFunc(file.Streams, func(s oracle.Stream) bool { return s.Codec == "klv" })
	if index < 0 {
		t.Fatalf("%s has no KLV", path)
	}
	data, _ := oracle.Run(t, "ffmpeg", "-nostdin", "-i", path, "-map", fmt.Sprint("0:", index), "-c",
		"copy", "-f", "data", "-")
	coded := file.Of(0)
	shown := slices.SortedFunc(slices.Values(coded), func(a, b oracle.Packet) int { return int(*a.PTS - *b.PTS) })
	for _, k := range file.Of(index) {
		own := coded[max(slices.IndexFunc(coded, func(v oracle.Packet) bool { return v.Position > k.Position }), 0)]
		if k.PTS != nil {
			own = slices.MinFunc(shown, func(a, b oracle.Packet) int {
				return int(math.Abs(float64(*a.PTS-*k.PTS)) - math.Abs(float64(*b.PTS-*k.PTS)))
			})
		}
		found[slices.IndexFunc(shown, func(v oracle.Packet) bool {
			return v.Position == own.Position
		})] += string(data[:k.Size])
		data = data[k.Size:]
	}
	return found
}

func adding(file string, change ...func(*media.Options)) media.Options {
	options := media.Options{AddKLV: file}
	for _, c := range change {
		c(&options)
	}
	return options
}

var carriages = map[string]oracle.Carriage{"synchronous": oracle.Synchronous, "asynchronous": oracle.Asynchronous}

// uav returns 90 stamped frames, each with its KLV.
func uav(t *testing.T, carriage oracle.Carriage) string {
	t.Helper()
	var packets []oracle.KLV
	for i, count := range oracle.Steady(90, 1, 30) {
		packets = append(packets, oracle.KLV{Frame: float64(i) * 3000 / 3003, Data: oracle.ST0601(count)})
	}
	return mediatest.Stamped(t,
		mediatest.WithKLV(t, oracle.Scene(t, "plain.mp4", 1, 90, oracle.Flying), carriage, packets), "uav.ts", fromKLV)
}

func TestACutGetsBackTheKLVOfItsFrames(t *testing.T) {
	oracle.Slow(t)
	const cut = "-i {} -map 0:v -vf select=between(n\\,10\\,29)+between(n\\,50\\,79),setpts=N/30/TB,scale=iw/2:-2 " +
		"-c:v libx264 -bf 2"
	for name, carriage := range carriages {
		original := uav(t, carriage)
		had := byFrame(t, original)
		want := map[int]string{}
		for i := range 50 {
			want[i] = had[i+10+20*min(i/20, 1)]
		}
		for _, small := range []string{"small.ts", "small.mp4"} { // in place, and in a remux
			out, warnings := mediatest.Insert(t, oracle.Make(t, small, cut, original), "out.ts",
				adding(original, func(o *media.Options) { o.Source.Video = original }))
			mediatest.Equal(t, name+", "+small, want, byFrame(t, out))
			mediatest.Mentions(t, warnings, "inside a cut: 40 of 90")
			mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{Strict: true}))
			if carriage == oracle.Synchronous {
				mediatest.Equal(t, "packets that ExifTool reads", 50, len(oracle.ExifTool(t, out, "GPSDateTime")))
				continue
			}
			read := oracle.Temp(t, "read.klv")
			oracle.Run(t, "gst-launch-1.0", "filesrc", "location="+out, "!", "tsdemux", "!", "meta/x-klv", "!",
				"filesink", "location="+read)
			mediatest.Equal(t, "bytes that GStreamer reads", 50*len(want[0]), len(oracle.Read(t, read)))
		}
	}
}

func TestAddingInPlaceLeavesTheRest(t *testing.T) {
	plain := oracle.Make(t, "in.ts", "-i {} -map 0 -c copy -muxrate 3M", oracle.Fixture("h264"))
	stamped := mediatest.Stamped(t, plain, "stamped.ts", mediatest.FromStart())
	out := mediatest.Stamped(t, stamped, "out.ts", media.Options{AddStampsAsKLV: true})
	before := oracle.Packets(oracle.Read(t, stamped), oracle.PacketSize)
	after := oracle.Packets(oracle.Read(t, out), oracle.PacketSize)
	for _, pid := range []int{0x100, 0x101} {
		mediatest.Equal(t, "bytes", before.Demux(pid).Data(), after.Demux(pid).Data())
	}
	grown := len(after) - len(before)
	if grown < 0 || grown > 2 || after.Demux(0x1F1).Gaps != nil || after.Demux(0x1000).Gaps != nil {
		t.Errorf("a stream of constant rate has grown by %d packets, or has gaps", grown)
	}
	const described = "\x15\xE1\xF1\xF0\x16\x26\x09\x01\x00\xFFKLVA\x00\x0F\x27\x09"
	first := after.Demux(0x1F1).Units[1]
	if !bytes.Contains(after.Bytes(), []byte(described)) ||
		string(first.Header[3:4])+string(first.Data[:5]) != "\xFC\x00\x01\xDF\x00\x22" {
		t.Errorf("its PMT lacks the descriptors, or its second PES is %x %x", first.Header, first.Data)
	}
	mediatest.Equal(t, "counts from its KLV", mediatest.NTSC,
		oracle.Decode(t, mediatest.Stamped(t, out, "again.ts", mediatest.With(fromKLV, replacing)), 0).Counts())
	mediatest.Equal(t, "version by ExifTool", "19", oracle.ExifTool(t, out, "UAS_LSVersionNumber")[0])
	mediatest.Refused(t, plain, "out.ts", media.Options{AddStampsAsKLV: true}, "no stamps")
	mediatest.Refused(t, stamped, "out.mkv", media.Options{AddStampsAsKLV: true, DropUnsupported: true},
		"--add-klv", "transport stream")
}

func replacing(o *media.Options) { o.Existing = track.Replace }

func TestKLVThatIsThereAlready(t *testing.T) {
	oracle.Slow(t)
	good := mediatest.UnevenVideo(t)
	wrong := mediatest.Stamped(t, mediatest.WithKLV(t, oracle.Fixture("h264"), oracle.Asynchronous,
		[]oracle.KLV{{Data: oracle.ST0601(1)}}), "in.ts",
		mediatest.Taking(media.Source{Video: good}))
	mediatest.Refused(t, wrong, "out.ts", adding(good), "already has KLV", "--existing replace")
	kept, warnings := mediatest.Insert(t, wrong, "out.ts",
		adding(good, func(o *media.Options) { o.Existing = track.Keep }))
	mediatest.Equal(t, "kept", byFrame(t, wrong), byFrame(t, kept))
	mediatest.Mentions(t, warnings, "none is added")
	for _, engine := range mediatest.Engines {
		out := mediatest.Stamped(t, wrong, "out.ts",
			adding(good, replacing, func(o *media.Options) { o.Engine = engine }))
		mediatest.Equal(t, "replaced", byFrame(t, good), byFrame(t, out))
		mediatest.Equal(t, "streams", 2, len(oracle.Probe(t, out).Streams))
		mediatest.Equal(t, "stamps", mediatest.Uneven(), oracle.Decode(t, out, 0).Counts())
	}
}

func TestBareKLVIsAddedWithItsUntimedItems(t *testing.T) {
	const untimed = "\x06\x0e\x2b\x34\x01\x01\x01\x01\x01\x01\x01\x01\x00\x00\x00\x00\x02hi"
	stamped := mediatest.Stamped(t, oracle.Fixture("h264"), "in.ts", mediatest.FromStart())
	want := map[int]string{}
	log := string(oracle.ST0601(oracle.StartCount-1e6)) + untimed
	for i := 0; i < oracle.Frames; i += 3 {
		want[i] = string(oracle.ST0601(mediatest.NTSC[i]+uint64(i)*500)) + untimed
		log += want[i]
	}
	out, warnings := mediatest.Insert(t, stamped, "out.ts", adding(oracle.NamedPipe(t, []byte(log))))
	mediatest.Equal(t, "KLV", want, byFrame(t, out))
	mediatest.Mentions(t, warnings, "2 of 22")
	mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{Strict: true}))
	mediatest.Refused(t, stamped, "out.ts", adding(oracle.Write(t, "late.klv", oracle.ST0601(oracle.StartCount+29e6))),
		"no frame is stamped within", "--scale")
}

// A first packet between the first two frames would show that each follows its frame.
func TestAsynchronousKLVThatBeginsAtTheSecondFrame(t *testing.T) {
	oracle.Slow(t)
	var packets []oracle.KLV
	for i, count := range mediatest.NTSC {
		packets = append(packets, oracle.KLV{Frame: float64(i), Data: oracle.ST0601(count + map[int]uint64{0: 1e9}[i])})
	}
	log := mediatest.WithKLV(t, oracle.Fixture("h264"), oracle.Asynchronous, packets)
	for _, name := range []string{"in.ts", "in.mp4"} {
		out, _ := mediatest.Insert(t, mediatest.Stamped(t, oracle.Fixture("h264"), name, mediatest.FromStart()),
			"out.ts", adding(log))
		want := byFrame(t, log)
		want[0] = "\x06\x0E\x2B\x34\x01\x01\x01\x02\x03\x01\x02\x10\x01\x00\x00\x00\x00" // an empty fill item
		mediatest.Equal(t, name, want, byFrame(t, out))
		mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{Strict: true}))
	}
}

func fragmenting(flags string) media.Options {
	return mediatest.With(fromKLV, func(o *media.Options) {
		replacing(o)
		o.OutputOptions = map[string]string{"movflags": flags}
	})
}

func TestKLVGoesToFragmentsAndBack(t *testing.T) {
	oracle.Slow(t)
	for name, carriage := range carriages {
		video := oracle.Make(t, "in.mp4", "-i {} -c:v libx264 -g 10 -bf 2", oracle.Fixture("h264"))
		withSound := oracle.AddKLV(oracle.Read(t, oracle.Make(t, "in.ts", "-i {} -map 0 -c copy", video)), carriage,
			mediatest.EveryFrame())
		in := oracle.Write(t, "uav.ts", withSound)
		back := mediatest.With(fromKLV, replacing)
		_, err := media.Insert(t.Context(), in, oracle.Temp(t, "out.mp4"), fromKLV)
		_, advice, _ := strings.Cut(fmt.Sprint(err), "--out-option movflags=")
		advice, _, _ = strings.Cut(advice, ";")
		playlist := mediatest.With(fromKLV, func(o *media.Options) {
			o.OutputOptions = map[string]string{"hls_segment_type": "fmp4", "hls_time": "0.3"}
		})
		for i, options := range []media.Options{
			fragmenting(advice),
			fragmenting("frag_keyframe+empty_moov"),
			fragmenting("cmaf+frag_keyframe"),
			fragmenting("dash+frag_keyframe"),
			playlist,
		} {
			what := fmt.Sprint(name, " ", options.OutputOptions)
			file := "uav.mp4"
			if i == 4 {
				file = "uav.m3u8"
			}
			mp4 := mediatest.Stamped(t, in, file, options)
			mediatest.Equal(t, what+": pictures", oracle.Checksums(t, in), oracle.Checksums(t, mp4))
			mediatest.Equal(t, what+": verdict", "pass", mediatest.Verdict(t, mp4, media.Options{}))
			out := mediatest.Stamped(t, mp4, "back.ts", back)
			mediatest.Equal(t, what, byFrame(t, in), byFrame(t, out))
			mediatest.Equal(t, what+": counts", mediatest.Uneven(), oracle.Decode(t, out, 0).Counts())
			mediatest.Equal(t, what+": is asynchronous",
				carriage == oracle.Asynchronous, oracle.Probe(t, out).Of(2)[0].PTS == nil)
			if i == 0 {
				mediatest.Equal(t, "emsg boxes", oracle.Frames, len(oracle.Boxes(oracle.Read(t, mp4), "emsg")))
				mediatest.Equal(t, "in place",
					mediatest.Uneven(), oracle.Decode(t, mediatest.Stamped(t, mp4, "out.mp4", back), 0).Counts())
				mediatest.Equal(t, "from a pipe", byFrame(t, in),
					byFrame(t, mediatest.Stamped(t, oracle.NamedPipe(t, oracle.Read(t, mp4)), "back.ts", back)))
			}
		}
	}
}
