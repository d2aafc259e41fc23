package media_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/report"
	"github.com/mispstamp/mispstamp/internal/witness"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

func copying(video string, offset time.Duration) media.Options {
	return media.Options{Source: media.Source{Video: video}, Offset: &offset}
}

func transcodeOf(video string) media.Options { return taking(media.Source{Video: video}) }

func taking(source media.Source) media.Options { return media.Options{Source: source} }

// uneven returns the counts in everyFrame, which no start time could give.
func uneven() (counts []uint64) {
	for i, count := range ntsc {
		counts = append(counts, count+uint64(i*i%7))
	}
	return counts
}

// unevenVideo returns a transport stream that has those counts in its KLV and in its frames.
func unevenVideo(t *testing.T) string {
	t.Helper()
	return stamped(t, withKLV(t, witness.Fixture("h264"), witness.Synchronous, everyFrame()), "source.ts", taking(media.Source{KLV: true}))
}

func TestStripThenKLVRestoresEveryValue(t *testing.T) {
	for _, codec := range witness.Codecs {
		for _, carriage := range []witness.Carriage{witness.Synchronous, witness.Asynchronous} {
			in := withKLV(t, witness.Fixture(codec), carriage, everyFrame())
			for _, engine := range engines {
				options := media.Options{Source: media.Source{KLV: true}, Engine: engine}
				plain := stripped(t, stamped(t, in, "original.ts", options), "plain.ts", options)
				equal(t, "stripped", make([]uint64, witness.Frames), counts(extract(t, plain, options)))
				equal(t, codec, uneven(), witness.Decode(t, stamped(t, plain, "out.ts", options), 0).Counts())
			}
		}
	}
}

func TestBadKLVIsSkippedAndCounted(t *testing.T) {
	packets, want := everyFrame(), uneven()
	packets[0].Data[22]++
	want[0] = want[1] - 33367
	out, warnings := insert(t, withKLV(t, witness.Fixture("h264"), witness.Asynchronous, packets), "out.ts", taking(media.Source{KLV: true}))
	mentions(t, warnings, "checksum or length: 1")
	equal(t, "counts", want, witness.Decode(t, out, 0).Counts())
}

func TestSeparateKLVFile(t *testing.T) {
	var bare []byte
	for _, packet := range everyFrame() {
		bare = append(bare, packet.Data...)
	}
	beside := withKLV(t, witness.Fixture("mpeg2"), witness.Synchronous, everyFrame())
	for name, file := range map[string]string{
		"bare":                      witness.Write(t, "a.klv", bare),
		"from mid-packet":           witness.Write(t, "a.klv", slices.Concat(bare[20:34], bare)),
		"from inside a long packet": witness.Write(t, "a.klv", slices.Concat(make([]byte, 50_000), bare)),
		"beside a video":            beside,
		"in a container":            witness.Make(t, "alone.ts", "-i {} -map 0:d -c copy", beside),
	} {
		t.Run(name, func(t *testing.T) {
			out := stamped(t, witness.Fixture("h265"), "out.mp4", taking(media.Source{KLVFile: file}))
			equal(t, "counts", uneven(), witness.Decode(t, out, 0).Counts())
		})
	}
}

const x265 = " -an -dn -c:v libx265 -preset ultrafast -x265-params log-level=none"

func TestTranscodeIsStampedFromItsSource(t *testing.T) {
	source, all := unevenVideo(t), uneven()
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
			options := media.Options{Source: media.Source{Video: source}, Offset: &c.offset, Against: source, Strict: true}
			out := stamped(t, witness.Make(t, c.name, "-i {} -vf "+c.filter+x265, source), c.name, options)
			equal(t, "counts", c.want, witness.Decode(t, out, 0).Counts())
			equal(t, "verdict", "pass", verdict(t, out, options))
		})
	}
}

func listOf(t *testing.T, rows []media.Row) string {
	t.Helper()
	var text bytes.Buffer
	list := report.NewRows(&text, report.CSV, false)
	for _, row := range rows {
		if err := list.Write(row); err != nil {
			t.Fatal(err)
		}
	}
	if err := list.Flush(); err != nil {
		t.Fatal(err)
	}
	return witness.Write(t, "times.csv", text.Bytes())
}

func TestListFromExtract(t *testing.T) {
	rows, in := extract(t, unevenVideo(t), media.Options{}), witness.Fixture("h265")
	out := stamped(t, in, "out.mp4", taking(media.Source{List: listOf(t, rows)}))
	equal(t, "counts", uneven(), witness.Decode(t, out, 0).Counts())

	refused(t, in, "out.mp4", taking(media.Source{List: listOf(t, rows[:29])}), "times.csv", "29")
	extra := rows[29]
	extra.Frame++
	refused(t, in, "out.mp4", taking(media.Source{List: listOf(t, append(rows, extra))}), "times.csv", "line 32")
}

func TestCreationTime(t *testing.T) {
	in := witness.Make(t, "in.mkv", "-i {} -map 0:v -c copy -metadata creation_time="+witness.Start, witness.Fixture("h264"))
	out := stamped(t, in, "out.mkv", taking(media.Source{CreationTime: true}))
	equal(t, "first count", witness.StartCount, witness.Decode(t, out, 0).Counts()[0])
}

func TestStartNow(t *testing.T) {
	before := uint64(time.Now().UnixMicro())
	out := stamped(t, witness.In(t, "h264", "ts"), "out.ts", media.Options{Source: media.Source{Now: true}, Scale: stamp.POSIX, Locked: true})
	after := uint64(time.Now().UnixMicro())
	first := witness.Decode(t, out, 0).Stamps[0]
	if first.Count < before || first.Count > after || first.Status != 0x1F {
		t.Errorf("the first stamp is %+v, want a locked one from %d to %d", first, before, after)
	}
}

func TestSourcesThatCannotServe(t *testing.T) {
	plain, source := witness.Fixture("h264"), unevenVideo(t)
	for _, c := range []struct {
		source media.Source
		words  []string
	}{
		{media.Source{KLV: true}, []string{"no KLV stream", "--from-klv=FILE"}},
		{media.Source{KLVFile: witness.Fixture("mpeg2")}, []string{"mpeg2.mp4", "no KLV stream"}},
		{media.Source{KLVFile: witness.Write(t, "a.klv", witness.ST0601(1)[:30])}, []string{"a.klv", "no time stamp"}},
		{media.Source{Video: witness.Fixture("mpeg2")}, []string{"mpeg2.mp4", "no time stamps"}},
		{media.Source{CreationTime: true}, []string{"creation_time", "--start"}},
	} {
		refused(t, plain, "out.mp4", taking(c.source), c.words...)
	}
	refused(t, witness.Fixture("h264"), "out.ts", copying(source, 100*time.Millisecond), "frame 27", "outside", "--offset")
}
