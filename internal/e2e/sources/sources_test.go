package sources_test

import (
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

func transcodeOf(video string) media.Options { return mediatest.Taking(media.Source{Video: video}) }

func TestStripThenKLVRestoresEveryValue(t *testing.T) {
	oracle.Slow(t)
	for _, codec := range oracle.Codecs {
		for _, carriage := range []oracle.Carriage{oracle.Synchronous, oracle.Asynchronous} {
			in := mediatest.WithKLV(t, oracle.Fixture(codec), carriage, mediatest.EveryFrame())
			for _, engine := range mediatest.Engines {
				options := media.Options{Source: media.Source{KLV: true}, Engine: engine}
				plain := mediatest.Stripped(t, mediatest.Stamped(t, in, "original.ts", options), "plain.ts", options)
				mediatest.Equal(t, "stripped",
					make([]uint64, oracle.Frames), mediatest.Counts(mediatest.Extract(t, plain, options)))
				mediatest.Equal(t, codec, mediatest.Uneven(),
					oracle.Decode(t, mediatest.Stamped(t, plain, "out.ts", options), 0).Counts())
			}
		}
	}
}

func TestBadKLVIsSkippedAndCounted(t *testing.T) {
	packets := mediatest.EveryFrame()
	want := mediatest.Uneven()
	packets[0].Data[22]++
	want[0] = want[1] - 33367
	out, warnings := mediatest.Insert(t, mediatest.WithKLV(t, oracle.Fixture("h264"), oracle.Asynchronous, packets),
		"out.ts", mediatest.Taking(media.Source{KLV: true}))
	mediatest.Mentions(t, warnings, "checksum or length: 1")
	mediatest.Equal(t, "counts", want, oracle.Decode(t, out, 0).Counts())
}

func TestSeparateKLVFile(t *testing.T) {
	oracle.Slow(t)
	var bare []byte
	for _, packet := range mediatest.EveryFrame() {
		bare = append(bare, packet.Data...)
	}
	beside := mediatest.WithKLV(t, oracle.Fixture("mpeg2"), oracle.Synchronous, mediatest.EveryFrame())
	for name, file := range map[string]string{
		"bare":                      oracle.Write(t, "a.klv", bare),
		"from mid-packet":           oracle.Write(t, "a.klv", slices.Concat(bare[20:34], bare)),
		"from inside a long packet": oracle.Write(t, "a.klv", slices.Concat(make([]byte, 50_000), bare)),
		"beside a video":            beside,
		"in a container":            oracle.Make(t, "alone.ts", "-i {} -map 0:d -c copy", beside),
	} {
		t.Run(name, func(t *testing.T) {
			out := mediatest.Stamped(t, oracle.Fixture("h265"), "out.mp4",
				mediatest.Taking(media.Source{KLVFile: file}))
			mediatest.Equal(t, "counts", mediatest.Uneven(), oracle.Decode(t, out, 0).Counts())
		})
	}
}

func TestTranscodeIsStampedFromItsSource(t *testing.T) {
	oracle.Slow(t)
	source := mediatest.UnevenVideo(t)
	all := mediatest.Uneven()
	var halved, doubled []uint64
	for i, count := range all {
		doubled = append(doubled, count, count+16683)
		if i%2 == 0 {
			halved = append(halved, count)
		}
	}
	for _, c := range []struct {
		name, filter string
		offset       time.Duration
		want         []uint64
	}{
		{"same.ts", "null", 0, all},
		{"coarse.mkv", "null", 0, all},
		{"slower.mp4", "framestep=2", 0, halved},
		{"faster.mp4", "fps=60000/1001", 0, doubled},
		{"trimmed.mp4", "trim=start_frame=9:end_frame=20,setpts=PTS-STARTPTS", 300 * time.Millisecond, all[9:20]},
	} {
		t.Run(c.name, func(t *testing.T) {
			options := media.Options{
				Source:  media.Source{Video: source},
				Offset:  &c.offset,
				Against: source,
				Strict:  true,
			}
			out := mediatest.Stamped(t, oracle.Make(t, c.name, "-i {} -vf "+c.filter+mediatest.X265, source), c.name,
				options)
			mediatest.Equal(t, "counts", c.want, oracle.Decode(t, out, 0).Counts())
			mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, options))
		})
	}
}

func TestCreationTime(t *testing.T) {
	in := oracle.Make(t, "in.mkv", "-i {} -map 0:v -c copy -metadata creation_time="+oracle.Start,
		oracle.Fixture("h264"))
	out := mediatest.Stamped(t, in, "out.mkv", mediatest.Taking(media.Source{CreationTime: true}))
	mediatest.Equal(t, "first count", oracle.StartCount, oracle.Decode(t, out, 0).Counts()[0])
}

func TestStartNow(t *testing.T) {
	before := uint64(time.Now().UnixMicro())
	out := mediatest.Stamped(t, oracle.In(t, "h264", "ts"), "out.ts", media.Options{
		Source: media.Source{Now: true},
		Scale:  stamp.POSIX,
		Locked: true,
	})
	after := uint64(time.Now().UnixMicro())
	first := oracle.Decode(t, out, 0).Stamps[0]
	if first.Count < before || first.Count > after || first.Status != 0x1F {
		t.Errorf("the first stamp is %+v, want a locked one from %d to %d", first, before, after)
	}
}

func TestSourcesThatCannotServe(t *testing.T) {
	plain := oracle.Fixture("h264")
	source := mediatest.UnevenVideo(t)
	for _, c := range []struct {
		source media.Source
		words  []string
	}{
		{media.Source{KLV: true}, []string{"no KLV stream", "--from-klv=FILE"}},
		{media.Source{KLVFile: oracle.Fixture("mpeg2")}, []string{"mpeg2.mp4", "no KLV stream"}},
		{media.Source{KLVFile: oracle.Write(t, "a.klv", oracle.ST0601(1)[:30])}, []string{"a.klv", "no time stamp"}},
		{media.Source{Video: oracle.Fixture("mpeg2")}, []string{"mpeg2.mp4", "no time stamps"}},
		{media.Source{CreationTime: true}, []string{"creation_time", "--start"}},
	} {
		mediatest.Refused(t, plain, "out.mp4", mediatest.Taking(c.source), c.words...)
	}
	mediatest.Refused(t, oracle.Fixture("h264"), "out.ts", mediatest.Copying(source, 100*time.Millisecond),
		"frame 27", "outside", "--offset")
}
