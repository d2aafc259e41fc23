package bitstream_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// In these streams a comma is a start code, a semicolon is one with a zero_byte, and a bar is where a picture ends.
var splitterCases = []struct {
	name   string
	codec  bitstream.Codec
	stream string
}{
	{"delimiters", bitstream.H264, ";\x09\xf0,\x67abc,\x68abc,\x65\x88ab|;\x09\xf0,\x41\x9aab"},
	{"slices", bitstream.H264, ";\x65\x88ab,\x65\x40ab,\x0c\xff\x80|,\x41\x9aab|,\x06abc,\x41\x9aab"},
	{"SEI after the last slice", bitstream.H264, ";\x09\xf0,\x65\x88ab,\x06abc|;\x09\xf0,\x41\x9aab,\x06abc"},
	{"SEI and a PPS between slices", bitstream.H264, ";\x65\x88ab,\x06abc,\x68abc,\x65\x40ab|,\x06abc,\x41\x9aab"},
	{"an SPS before the delimiter", bitstream.H264, ";\x65\x88ab,\x06abc|;\x67abc,\x09\xf0,\x65\x88ab"},
	{"prefix SEI between slices", bitstream.H265,
		";\x26\x01\x80a,\x4e\x01ab,\x26\x01\x40a,\x4e\x01ab|;\x46\x01\x50,\x02\x01\x80a"},
	{"prefix units", bitstream.H264, ",\x6eabc,\x65\x88ab,\x6eabc,\x65\x40ab|;\x6eabc,\x41\x9aab"},
	{"suffix SEI", bitstream.H265, ";\x42\x01ab,\x26\x01\x80a,\x26\x01\x40a,\x50\x01ab|;\x4e\x01ab,\x02\x01\x80a"},
	{"layers", bitstream.H265, ";\x26\x01\x80a,\x42\x09ab,\x26\x09\x80a|,\x02\x01\x80a"},
	{"headers", bitstream.MPEG2,
		",\xb3abc,\xb8abc,\x00abc,\xb2abc,\x01abc,\x02abc\x00|,\x00abc,\x01abc,\xb7abc|,\xb3abc,\x00abc"},
}

var startCodes = strings.NewReplacer(",", "\x00\x00\x01", ";", "\x00\x00\x00\x01")

// splitInSteps gives a Splitter so many more bytes at a time.
func splitInSteps(codec bitstream.Codec, data []byte, step int) (cuts []bitstream.Cut) {
	s := bitstream.NewSplitter(codec)
	for start, end := 0, 0; ; {
		cut, ok := s.Next(data[start:end])
		switch {
		case ok:
			cuts = append(cuts, cut)
			start += cut.Size
		case end == len(data):
			return append(cuts, s.Rest(data[start:]))
		default:
			end = min(end+step, len(data))
		}
	}
}

func TestSplitterFindsPictures(t *testing.T) {
	for _, test := range splitterCases {
		want := strings.Split(startCodes.Replace(test.stream), "|")
		data := strings.Join(want, "")
		for step := 1; step <= len(data); step++ {
			var got []string
			rest := data
			for _, cut := range splitInSteps(test.codec, []byte(data), step) {
				got = append(got, rest[:cut.Size])
				rest = rest[cut.Size:]
			}
			if !slices.Equal(want, got) {
				t.Fatalf("%s, %d bytes at a time: got %q, want %q", test.name, step, got, want)
			}
		}
	}
}

func TestSplitterDescribesPictures(t *testing.T) {
	data := startCodes.Replace(",\x42\x01ab,\x26\x01\x80a,\x50\x01ab,\x02\x01\x80a")
	want := []bitstream.Cut{{Size: 21, Picture: 7, Late: true, Headers: true}, {Size: 7}}
	if got := splitInSteps(bitstream.H265, []byte(data), len(data)); !slices.Equal(want, got) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func FuzzSplitter(f *testing.F) {
	for _, test := range splitterCases {
		f.Add([]byte(startCodes.Replace(strings.ReplaceAll(test.stream, "|", ""))), uint8(2))
	}
	f.Fuzz(func(t *testing.T, data []byte, step uint8) {
		for _, codec := range []bitstream.Codec{bitstream.H264, bitstream.H265, bitstream.MPEG2} {
			cuts := splitInSteps(codec, data, len(data))
			rest := data
			if stepped := splitInSteps(codec, data, 1+int(step)); !slices.Equal(cuts, stepped) {
				t.Fatalf("%v: at once %+v, in steps %+v", codec, cuts, stepped)
			}
			for _, cut := range cuts {
				if cut.Picture >= 0 && !bytes.HasPrefix(rest[cut.Picture:cut.Size], []byte{0, 0, 1}) {
					t.Fatalf("%v: %+v points at no start code", codec, cut)
				}
				rest = rest[cut.Size:]
			}
		}
	})
}
