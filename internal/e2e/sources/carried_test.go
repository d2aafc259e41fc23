package sources_test

import (
	"bytes"
	"fmt"
	"math/bits"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// These tests read KLV from wherever it is carried. Their frames come at 25 a second, and their counts are uneven.

func countOf(frame int) uint64 { return oracle.StartCount + uint64(frame*40000+frame*frame%7) }

// countsFrom returns the counts up to the fiftieth frame, the last.
func countsFrom(from int) (counts []uint64) {
	for frame := from; frame < 50; frame++ {
		counts = append(counts, countOf(frame))
	}
	return counts
}

func withTrack(t *testing.T, video string, entry []byte, sample func(frame int) []byte) string {
	t.Helper()
	samples := make([][]byte, 50)
	for i := range samples {
		samples[i] = sample(i)
	}
	return oracle.Write(t, "in.mov", oracle.WithTrack(oracle.Read(t, video), oracle.Track{
		Handler: "meta",
		Entry:   entry,
		Samples: samples,
		Ticks:   3600,
	}))
}

var uriEntry = oracle.Box("urim", oracle.U32(0, 1), oracle.Box("uri ", oracle.U32(0), []byte("urn:example\x00")))

func inMXF(t *testing.T, mov string) string {
	t.Helper()
	return oracle.Make(t, "in.mxf", "-i {} -map 0 -c copy -time_base 1:25 -metadata:s:1 data_type=vbi_vanc_smpte_436M",
		mov)
}

func TestKLVInATrack(t *testing.T) {
	oracle.Slow(t)
	mov := withTrack(t, mediatest.Encoded(t, "in.mov", "25", 50, "mpeg2video -bf 2"), uriEntry, func(frame int) []byte {
		return oracle.ST0601(countOf(frame))
	})
	for _, c := range [][2]string{{mov, "out.mov"}, {mov, "out.ts"}, {inMXF(t, mov), "out.ts"}} {
		out := mediatest.Stamped(t, c[0], c[1], fromKLV)
		mediatest.Equal(t, c[1], countsFrom(0), oracle.Decode(t, out, 0).Counts())
		if c[1] == "out.ts" {
			mediatest.Equal(t, "KLV of the last frame", string(oracle.ST0601(countOf(49))), byFrame(t, out)[49])
		}
		found, err := media.Probe(t.Context(), c[0], media.Options{})
		if err != nil || !slices.Equal(found.Flags, []string{"--from-klv"}) {
			t.Errorf("probe finds %+v, %v", found, err)
		}
	}
	wrong := mediatest.Stamped(t, mov, "out.mov", mediatest.Taking(media.Source{Now: true}))
	mediatest.Equal(t, "verdict", "fail klv-mismatch@0", mediatest.Verdict(t, wrong, media.Options{}))
}

func TestBareKLVFromAPipeOrAURL(t *testing.T) {
	var log []byte
	for frame := range 50 {
		log = append(log, oracle.ST0601(countOf(frame))...)
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(log) }))
	defer server.Close()
	in := mediatest.Encoded(t, "in.ts", "25", 50, "libx264")
	for _, name := range []func() string{func() string {
		return oracle.NamedPipe(t, log)
	}, func() string { return server.URL + "/log" }} {
		mediatest.Equal(t, "counts", countsFrom(0), oracle.Decode(t,
			mediatest.Stamped(t, in, "out.ts", mediatest.Taking(media.Source{KLVFile: name()})), 0).Counts())
		found, err := media.Probe(t.Context(), name(), media.Options{})
		if err != nil || len(found.Records) != 1 || found.Records[0].First.String() != oracle.Start {
			t.Errorf("probe finds %+v, %v", found, err)
		}
	}
}

func TestKLVInAnRTSPTrack(t *testing.T) {
	var packets []byte
	var numbers [2]int
	send := func(track, frame int, payload []byte) {
		numbers[track]++
		packets = append(packets, oracle.Interleaved(2*track,
			slices.Concat(oracle.U16(0x8060+track, numbers[track]), oracle.U32(1000+3600*frame, track+1), payload))...)
	}
	for _, p := range oracle.Pictures(t, 50, 0) {
		for part := range slices.Chunk(oracle.ST0601(countOf(p.Shown)), 20) {
			send(1, p.Shown, part)
		}
		for _, unit := range p.Units {
			send(0, p.Shown, unit)
		}
	}
	url := oracle.ServeRTSP(t, packets, "m=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000",
		"m=application 0 RTP/AVP 97\r\na=rtpmap:97 SMPTE336M/90000")
	out, _ := mediatest.Insert(t, url, "out.ts", mediatest.With(fromKLV, func(o *media.Options) {
		o.InputOptions = map[string]string{"rtsp_transport": "tcp"}
		o.Timeout = time.Minute
	}))
	mediatest.Equal(t, "counts", countsFrom(0), oracle.Decode(t, out, 0).Counts())
	mediatest.Equal(t, "KLV of the last frame", string(oracle.ST0601(countOf(49))), byFrame(t, out)[49])
}

// labelOf is a time code that jumps by an hour at frame 30.
func labelOf(frame int) [4]int { return [4]int{7 + frame/30, 39, 12 + frame/25, frame % 25} }

func labelsOf(from, to int) (labels []string) {
	for frame := from; frame < to; frame++ {
		l := labelOf(frame)
		labels = append(labels, fmt.Sprintf("%02d:%02d:%02d:%02d", l[0], l[1], l[2], l[3]))
	}
	return labels
}

// ancillary returns the bytes of a frame's packets from the DID on: captions, a set of ST 0601 that is 5 ms old, the
// stamp pack in two pieces, and the time code.
func ancillary(frame int) (packets [][]byte) {
	add := func(did, sdid byte, words ...[]byte) {
		packets = append(packets,
			slices.Concat([]byte{did, sdid, byte(len(slices.Concat(words...)))}, slices.Concat(words...)))
	}
	pack := append([]byte("\x06\x0e\x2b\x34\x02\x05\x01\x01\x0e\x01\x01\x03\x11\x00\x00\x00\x09\x1F"),
		oracle.U64(countOf(frame))...)
	add(0x61, 0x01, []byte("captions"))
	add(0x44, 0x04, []byte{2, 0, 1}, oracle.ST0601(countOf(frame)-5000))
	add(0x44, 0x04, []byte{1, 0, 1}, pack[:20])
	add(0x44, 0x04, []byte{1, 0, 2}, pack[20:])
	label := make([]byte, 16)
	for i, n := range labelOf(frame) {
		label[12-4*i], label[14-4*i] = byte(n%10<<4), byte(n/10<<4)
	}
	add(0x60, 0x60, label)
	return packets
}

func st436(frame int) []byte {
	element := oracle.U16(len(ancillary(frame)))
	for _, p := range ancillary(frame) {
		padded := slices.Concat(p, make([]byte, -len(p)&3))
		element = slices.Concat(element, oracle.U16(9, 0x0104, len(p)), oracle.U32(len(padded), 1), padded)
	}
	return element
}

func st2038(p []byte) (data []byte) {
	text := fmt.Sprintf("%07b%011b%012b", 0, 9, 0)
	sum := 0
	for _, b := range p {
		word := int(b) | bits.OnesCount8(b)&1<<8
		text += fmt.Sprintf("%b%09b", ^word>>8&1, word)
		sum = (sum + word) & 0x1FF
	}
	text += fmt.Sprintf("%b%09b1111111", ^sum>>8&1, sum)
	for ; len(text) >= 8; text = text[8:] {
		var b byte
		_, _ = fmt.Sscanf(text[:8], "%b", &b)
		data = append(data, b)
	}
	return data
}

// fromSDI returns a transport stream with ST 2038. If it is packed, a frame's PES packets lie end to end.
func fromSDI(t *testing.T, packed bool, damage func(frame int, data []byte)) string {
	t.Helper()
	m := oracle.Multiplex{HasKLV: true, Carriage: oracle.Ancillary}
	for i, p := range oracle.Pictures(t, 50, 2) {
		m.Video(p, int64(10+p.Shown)*3600, int64(10+i-p.Reorder)*3600)
		var all []byte
		for _, packet := range ancillary(i) {
			data := st2038(packet)
			damage(i, data)
			if packed {
				all = append(all, oracle.PES(0xBD, int64(10+i)*3600, -1, data)...)
			} else {
				m.Metadata(oracle.PES(0xBD, int64(10+i)*3600, -1, data))
			}
		}
		m.Metadata(all)
	}
	return oracle.Write(t, "sdi.ts", m.Bytes)
}

func withLabels(o *media.Options) { o.Timecode.Mode = track.ContainerTimecode }

func TestST2038(t *testing.T) {
	oracle.Slow(t)
	for _, c := range []struct {
		packed bool
		engine media.Engine
	}{{false, media.Auto}, {true, media.Auto}, {false, media.Libav}} {
		out := mediatest.Stamped(t, fromSDI(t, c.packed, func(int, []byte) {}), "out.ts",
			mediatest.With(fromKLV, func(o *media.Options) {
				withLabels(o)
				o.Engine = c.engine
			}))
		video := oracle.Decode(t, out, 0)
		mediatest.Equal(t, "counts", countsFrom(0), video.Counts())
		mediatest.Equal(t, "status", 0x1F, video.Stamps[0].Status)
		mediatest.Equal(t, "labels", labelsOf(0, 50), oracle.Timecodes(t, out))
		mediatest.Mentions(t, mediatest.Verdict(t, out, media.Options{}), "pass")
	}
	damaged := fromSDI(t, false, func(frame int, data []byte) { data[12] ^= map[int]byte{20: 0x10}[frame] })
	out, warnings := mediatest.Insert(t, damaged, "out.ts", mediatest.With(fromKLV, withLabels))
	mediatest.Mentions(t, warnings, "skipped ancillary packets", ": 5")
	mediatest.Equal(t, "labels", labelsOf(0, 50), oracle.Timecodes(t, out))
}

func TestST436InTheOriginalOfATranscode(t *testing.T) {
	oracle.Slow(t)
	mov := oracle.Make(t, "in.mov",
		"-f lavfi -i testsrc2=s=320x180:r=25 -frames:v 50 -pix_fmt yuv422p -c:v dnxhd -profile:v dnxhr_lb")
	original := inMXF(t, withTrack(t, mov, uriEntry, st436))
	if !bytes.Contains(oracle.Read(t, original),
		[]byte("\x06\x0e\x2b\x34\x01\x02\x01\x01\x0d\x01\x03\x01\x17\x01\x02")) {
		t.Fatal("ffmpeg has written no element of ST 436")
	}
	small := oracle.Make(t, "small.mp4", "-i {} -map 0:v -vf trim=start_frame=12,setpts=PTS-STARTPTS,scale=160:90 "+
		"-pix_fmt yuv420p -c:v libx264", original)
	out := mediatest.Stamped(t, small, "out.mp4",
		mediatest.With(mediatest.Taking(media.Source{KLVFile: original}), withLabels))
	mediatest.Equal(t, "counts", countsFrom(12), oracle.Decode(t, out, 0).Counts())
	mediatest.Equal(t, "labels", labelsOf(12, 50), oracle.Timecodes(t, out))
}
