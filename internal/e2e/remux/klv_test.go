package remux_test

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

const pmtPID, videoPID, klvPID = 0x1000, 0x100, 0x101

func cell(service, sequence, flags byte, data []byte) []byte {
	return append([]byte{service, sequence, flags, byte(len(data) >> 8), byte(len(data))}, data...)
}

// carrying returns a fixture's video with a stream whose entry in the PMT is given, and a PES before each frame.
func carrying(t *testing.T, streamType byte, descriptors string, pes func(frame int, pts int64) []byte) []byte {
	t.Helper()
	const pointer = "\x25\x0B\x01\x00\xFFKLVA\x07\x1F\x00\x01"
	entries := []byte{0x1B, 0xE1, 0x00, 0xF0, 0, streamType, 0xE1, 0x01, 0xF0, byte(len(descriptors))}
	pmt := oracle.Section(2, 1, 0,
		slices.Concat([]byte{0xE1, 0x00, 0xF0, byte(len(pointer))}, []byte(pointer), entries, []byte(descriptors)))
	var out []byte
	var pmtCounter, klvCounter byte
	frame := 0
	for _, packet := range oracle.Packets(oracle.Read(t,
		oracle.Make(t, "in.ts", "-f lavfi -i testsrc2=s=64x48:r=25:d=2 -c:v libx264 -bf 0 -g 10")), 188) {
		if oracle.PID(packet) == pmtPID {
			packet = oracle.Packetize(pmtPID, &pmtCounter, append([]byte{0}, pmt...))
		} else if pts, starts := oracle.PESTime(packet); starts && oracle.PID(packet) == videoPID {
			out = append(out, oracle.Packetize(klvPID, &klvCounter, pes(frame, pts))...)
			frame++
		}
		out = append(out, packet...)
	}
	return out
}

func TestRemuxKeepsKLVAsItWas(t *testing.T) {
	oracle.Slow(t)
	const metadata = "\x26\x09\x01\x00\xFFKLVA\x07\x0F\x27\x09\xC0\x10\x00\xC0\x00\x20\xC0\x00\x00"
	counts := oracle.Steady(50, 1, 25)
	item := func(frame int) []byte { return oracle.ST0601(counts[frame]) }
	whole := func(frame int, pts int64) []byte {
		return oracle.PES(0xFC, pts, -1, cell(7, byte(frame+9), 0xDF, item(frame)))
	}
	for name, in := range map[string][]byte{
		"a service of its own": carrying(t, 0x15, metadata, whole),
		"a PMT of two packets": carrying(t, 0x15, metadata+"\x80\xA0"+strings.Repeat("x", 0xA0), whole),
		"fragments, and a second service": carrying(t, 0x15, metadata, func(frame int, pts int64) []byte {
			other := []byte("\x06\x0e\x2b\x34\x01\x01\x01\x01\x0e\x01\x01\x01\x01\x00\x00\x00\x01\x2A")
			return oracle.PES(0xFC, pts, -1, slices.Concat(cell(7, byte(2*frame), 0x9F, item(frame)[:20]),
				cell(7, byte(2*frame+1), 0x5F, item(frame)[20:]), cell(8, byte(frame), 0xDF, other)))
		}),
		"no cells": carrying(t, 0x15, metadata, func(frame int, pts int64) []byte {
			return oracle.PES(0xFC, pts, -1, item(frame))
		}),
		"private, with PTS": carrying(t, 0x06, "\x05\x04KLVA", func(frame int, pts int64) []byte {
			return oracle.PES(0xBD, pts, -1, item(frame))
		}),
		"private, with none": carrying(t, 0x06, "\x05\x04KLVA", func(frame int, _ int64) []byte {
			return oracle.PES(0xBD, -1, -1, item(frame))
		}),
	} {
		t.Run(name, func(t *testing.T) {
			options := media.Options{Source: media.Source{KLV: true}, Engine: media.Libav}
			list := mediatest.Stamped(t, oracle.Write(t, "in.ts", in), "out.m3u8",
				mediatest.With(options, func(o *media.Options) {
					o.OutputOptions = map[string]string{"hls_time": "0.4"}
				}))
			var joined []byte
			segments, _ := filepath.Glob(filepath.Join(filepath.Dir(list), "*.ts"))
			for _, segment := range segments {
				joined = append(joined, oracle.Read(t, segment)...)
			}
			direct := mediatest.Stamped(t, oracle.NamedPipe(t, in), "out.ts", options)
			mediatest.Equal(t, "counts", counts, oracle.Decode(t, direct, 0).Counts())
			for route, out := range map[string][]byte{
				"direct": oracle.Read(t, direct), "to HLS": joined,
				"and back": oracle.Read(t, mediatest.Stripped(t, list, "out.ts", media.Options{})),
			} {
				mediatest.Equal(t, route, carriage(in), carriage(out))
				mediatest.Equal(t, "gaps in the PMT", nil, oracle.Packets(out, 188).Demux(pmtPID).Gaps)
			}
		})
	}
}

// carriage returns the first PMT, and the stream_id, flags for times and payload of each PES of the KLV.
func carriage(stream []byte) (lines []string) {
	packets := oracle.Packets(stream, 188)
	table := packets.Demux(pmtPID).Units[0]
	pmt := slices.Concat(table.Header, table.Data)
	lines = append(lines, fmt.Sprintf("%x", bytes.TrimRight(pmt, "\xFF")))
	for _, u := range packets.Demux(klvPID).Units {
		lines = append(lines, fmt.Sprintf("%x %x %x", u.Header[3], u.Header[7]>>6, u.Data))
	}
	return lines
}

func TestRemuxKeepsKLVWhosePTSGoesBack(t *testing.T) {
	in := carrying(t, 0x15, "\x05\x04KLVA", func(frame int, pts int64) []byte {
		return oracle.PES(0xFC, pts+[]int64{3, 0, -2, -1}[frame%4]*3600, -1,
			cell(0, byte(frame), 0xDF, oracle.ST0601(uint64(frame))))
	})
	times := func(stream []byte) (all []int64) {
		packets := oracle.Packets(stream, 188)
		first, _ := oracle.PESTime(packets[packets.Demux(videoPID).Units[0].First])
		for _, u := range packets.Demux(klvPID).Units {
			pts, _ := oracle.PESTime(packets[u.First])
			all = append(all, pts-first)
		}
		return all
	}
	mediatest.Equal(t, "PTS", times(in),
		times(oracle.Read(t, mediatest.Stamped(t, oracle.Write(t, "in.ts", in), "out.ts", mediatest.Remuxing()))))
}
