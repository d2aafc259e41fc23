package recorders_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
)

func TestStartCodesInsideASample(t *testing.T) {
	const frames = 12
	for codec := range encoders {
		t.Run(codec, func(t *testing.T) {
			c := encode(t, codec, frames)
			const prefix, delimiter = "\x0E\x80\x80\x0F", "\x46\x01\x50"
			first := map[string]string{"h264": prefix, "h265": delimiter}[codec]
			afterAnother := func(units [][]byte) []byte {
				return bundled([][]byte{[]byte(first), bytes.Join(units[len(units)-2:], []byte(longCode))})
			}
			for _, frame := range []func([][]byte) []byte{bundled, afterAnother} {
				in := writeMP4(t, nil, c.video(frame))
				out := mediatest.Stamped(t, in, "out.mp4", mediatest.FromStart())
				everyReaderSees(t, pal(frames), out)
				back := mediatest.Stripped(t, out, "back.mp4", media.Options{})
				mediatest.Equal(t, "is as it was", true, bytes.Equal(oracle.Read(t, in), oracle.Read(t, back)))

				pictures := oracle.Checksums(t, in)
				for _, name := range []string{"out.mkv", "out.ts"} {
					remuxed := mediatest.Stamped(t, in, name, mediatest.FromStart())
					everyReaderSees(t, pal(frames), remuxed)
					mediatest.Equal(t, "pictures in "+name, pictures, oracle.Checksums(t, remuxed))
				}
			}
		})
	}
}

func TestKeyFramesInsideASampleSurviveARemux(t *testing.T) {
	in := writeMP4(t, nil, encode(t, "h264", 12).video(bundled))
	out := oracle.Read(t, mediatest.Stamped(t, in, "out.mp4", mediatest.Remuxing()))
	mediatest.Equal(t, "stss", [][]byte{oracle.U32(0, 2, 1, 11)}, oracle.Boxes(out, "moov/trak/mdia/minf/stbl/stss"))
}

func TestStampBetweenSlices(t *testing.T) {
	const frames = 12
	for codec := range encoders {
		c := encode(t, codec, frames)
		var raw []byte
		for i, units := range c.frames {
			sei := st.H264{}.UserData(st.Stamp(st.ASCII, 0x9F, pal(frames)[i]))
			if codec == "h265" {
				sei = st.H265{}.UserData(st.Stamp(st.H265Micro, 0x9F, pal(frames)[i]))
			}
			c.frames[i] = slices.Insert(units, len(units)-1, []byte(sei))
			raw = slices.Concat(raw, []byte(longCode), bytes.Join(c.frames[i], []byte(longCode)))
		}
		plain := writeMP4(t, nil, c.video(withLengths))
		for name, in := range map[string]string{
			"lengths.mp4":  plain,
			"bundles.mp4":  writeMP4(t, nil, c.video(bundled)),
			"stream.ts":    oracle.Make(t, "in.ts", "-i {} -c copy", plain),
			"raw." + codec: oracle.Write(t, "in."+codec, raw),
		} {
			t.Run(codec+" "+name, func(t *testing.T) {
				for _, engine := range mediatest.Engines {
					checkMisplaced(t, in, name, engine, pal(frames))
				}
			})
		}
	}
}

func checkMisplaced(t *testing.T, in, name string, engine media.Engine, want []uint64) {
	t.Helper()
	options := media.Options{Engine: engine}
	mediatest.Equal(t, "counts by extract", want, mediatest.Counts(mediatest.Extract(t, in, options)))
	mediatest.Mentions(t, mediatest.Verdict(t, in, options), "misplaced@0")
	_, err := media.Insert(t.Context(), in, oracle.Temp(t, name), by(engine, mediatest.FromStart()))
	if !errors.Is(err, track.ErrStamped) {
		t.Errorf("a second insert gave %v", err)
	}
	repaired := oracle.Temp(t, name)
	if _, err := media.Repair(t.Context(), in, repaired, options); err != nil {
		t.Fatal(err)
	}
	everyReaderSees(t, want, repaired)
	stripped := string(oracle.Read(t, mediatest.Stripped(t, in, name, options)))
	if strings.Contains(stripped, st.ASCII) || strings.Contains(stripped, st.H265Micro) {
		t.Error("strip has left a stamp")
	}
}

// Each pack's stuffing ends in a frame counter, which here passes through all the start codes that have a length.
func TestCounterInAProgramStream(t *testing.T) {
	const frames, firstCount = 100, 0x1A0
	stream := append([]byte("IMKH"), make([]byte, 36)...)
	for i, picture := range oracle.Pictures(t, frames, 0) {
		const pack = "\x00\x00\x01\xBA\x44\x00\x04\x00\x04\x01\x00\x00\x03\xFE\xFF\xFF"
		const streams = "\x00\x00\x01\xBC\x00\x0E\xE1\xFF\x00\x00\x00\x04\x1B\xE0\x00\x00\x00\x00\x00\x00"
		stream = slices.Concat(stream, []byte(pack), oracle.U32(firstCount+i))
		if picture.IsKey {
			stream = append(stream, streams...)
		}
		data := append([]byte(longCode), bytes.Join(picture.Units, []byte(longCode))...)
		stream = append(stream, oracle.PES(0xE0, int64(90000+frameTicks*i), -1, data)...)
	}
	for _, in := range []string{oracle.Write(t, "in.mp4", stream), oracle.NamedPipe(t, stream)} {
		everyReaderSees(t, pal(frames), mediatest.Stamped(t, in, "out.ts", mediatest.FromStart()))
	}
}
