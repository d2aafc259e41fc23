package oracle

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

// File is what ffprobe says of a file.
type File struct {
	Streams  []Stream
	Packets  []Packet
	Chapters []struct {
		Start string `json:"start_time"`
		Tags  map[string]string
	}
	Programs []struct {
		Number int `json:"program_num"`
		PMT    int `json:"pmt_pid"`
		Tags   map[string]string
	}
	Format struct{ Tags map[string]string }
}

// Stream is one stream of a File.
type Stream struct {
	Codec       string `json:"codec_name"`
	Type        string `json:"codec_type"`
	Tag         string `json:"codec_tag_string"`
	ID          string
	Disposition map[string]int
	Tags        map[string]string
	SideData    []struct {
		Type     string `json:"side_data_type"`
		Rotation int
	} `json:"side_data_list"`
}

// Packet is one packet of a File.
type Packet struct {
	Stream   int `json:"stream_index"`
	PTS, DTS *int64
	Seconds  float64 `json:"pts_time,string"`
	Size     int     `json:",string"`
	Position int64   `json:"pos,string"`
	Flags    string
	Hash     string `json:"data_hash"`
}

// Probe describes a file.
func Probe(tb testing.TB, path string) (file File) {
	tb.Helper()
	out, _ := Run(tb, "ffprobe", "-v", "error", "-of", "json", "-show_streams", "-show_chapters", "-show_programs",
		"-show_format", "-show_packets", "-show_data_hash", "md5", "file:"+path)
	if err := json.Unmarshal(out, &file); err != nil {
		tb.Fatal(err)
	}
	return file
}

// Of returns the packets of a stream.
func (f File) Of(stream int) []Packet {
	return slices.DeleteFunc(slices.Clone(f.Packets), func(p Packet) bool { return p.Stream != stream })
}

// Hashes returns a digest of each packet of a stream.
func (f File) Hashes(stream int) (hashes []string) {
	for _, p := range f.Of(stream) {
		hashes = append(hashes, p.Hash)
	}
	return hashes
}

// Checksums returns one for each picture of the first video stream that can be decoded. Unlike [Decode] it serves a
// stream that begins with others, whose SEI the decoder of H.265 adds to the next picture's.
func Checksums(tb testing.TB, path string) (sums []string) {
	tb.Helper()
	out, _ := Run(tb, "ffmpeg", "-nostdin", "-v", "error", "-i", "file:"+path, "-map", "0:v:0", "-vsync",
		"passthrough", "-f", "framecrc", "-")
	for line := range strings.Lines(string(out)) {
		if _, sum, found := strings.Cut(line, ", 0x"); found {
			sums = append(sums, sum[:8])
		}
	}
	return sums
}
