package stamper

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/run/ffmpeg"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// This file finds the files that FFmpeg's muxers of HLS and DASH have written, and which streams are in them.

func (w written) partsOfPlaylists() ([]*part, error) {
	var parts []*part
	var all []*videoStream
	variants := w.variants()
	for _, v := range variants {
		earlier, err := w.unlistedSegments(v)
		if err != nil {
			return nil, fault.InFile(v.path, err)
		}
		parts = append(parts, earlier...)
		all = append(all, v.streams...)
	}
	// The master has the bandwidths, which must follow.
	if master := w.masterOf(variants); master != "" {
		return append(parts, &part{path: master, streams: all, isPlaylist: true}), nil
	}
	return append(parts, variants...), nil
}

// storedFiles is a [playlist.Files].
type storedFiles struct{}

func (storedFiles) Exists(name string) bool { return ffmpeg.IsRegular(name) }

func (storedFiles) ReadDocument(name string) (*playlist.Document, error) {
	text, err := os.ReadFile(name)
	return &playlist.Document{Name: name, Text: text}, errors.WithStack(err)
}

func load(path string) (*playlist.Presentation, error) {
	main, err := storedFiles{}.ReadDocument(path)
	if err != nil {
		return nil, err
	}
	return playlist.Load(main, storedFiles{})
}

// partsOfManifest returns the one part of DASH. The ID of each representation is the number of its stream.
func (w written) partsOfManifest() ([]*part, error) {
	whole := &part{path: w.Path(), format: "dash"}
	p, err := load(whole.path)
	if err != nil {
		return nil, err
	}
	var numbers []int // of the muxer's own streams, of which a branch of tee may have only some
	for _, r := range p.Listed {
		if r.Kind == playlist.Video {
			number, _ := strconv.Atoi(r.ID()) // FFmpeg has written it
			numbers = append(numbers, number)
		}
	}
	inOrder := slices.Sorted(slices.Values(numbers))
	for _, n := range numbers {
		if place := slices.Index(inOrder, n); place < len(w.streams) {
			whole.streams = append(whole.streams, w.streams[place])
		}
	}
	return []*part{whole}, nil
}

// variants returns the playlists of HLS that have video.
func (w written) variants() (parts []*part) {
	described := strings.Fields(w.Muxer.Value("var_stream_map"))
	if len(described) == 0 {
		path := strings.ReplaceAll(w.Path(), "%v", "0")
		return []*part{{path: path, format: "hls", streams: w.streams, isPlaylist: true}}
	}
	for i, description := range described {
		p := &part{format: "hls", isPlaylist: true}
		name := strconv.Itoa(i)
		for field := range strings.SplitSeq(description, ",") {
			key, value, _ := strings.Cut(field, ":")
			place, err := strconv.Atoi(value)
			switch {
			case key == "name":
				name = value
			case key == "v" && err == nil && place >= 0 && place < len(w.streams):
				p.streams = append(p.streams, w.streams[place])
			}
		}
		if p.path = strings.ReplaceAll(w.Path(), "%v", name); len(p.streams) > 0 {
			parts = append(parts, p)
		}
	}
	return parts
}

// masterOf returns the master playlist, if there is one that lists just these variants of video, in their order.
func (w written) masterOf(variants []*part) string {
	name := w.Muxer.Value("master_pl_name")
	folder := filepath.Dir(w.Path())
	if strings.Contains(folder, "%v") {
		folder = filepath.Dir(folder)
	}
	path := filepath.Join(folder, name)
	if name == "" || !ffmpeg.IsRegular(path) {
		return ""
	}
	p, err := load(path)
	if err != nil {
		return ""
	}
	var listed []string
	for _, r := range p.Renditions {
		isIt := func(v *part) bool { return filepath.Clean(v.path) == r.Document.Name }
		if slices.ContainsFunc(variants, isIt) {
			listed = append(listed, r.Document.Name)
		}
	}
	isSame := func(name string, v *part) bool { return filepath.Clean(v.path) == name }
	if !slices.EqualFunc(listed, variants, isSame) {
		return ""
	}
	return path
}

var digits = regexp.MustCompile(`\d+`)

// unlistedSegments returns those that a playlist has dropped from its start. FFmpeg lists only the last five unless
// it is told otherwise, and keeps them all.
func (w written) unlistedSegments(variant *part) (parts []*part, err error) {
	p, err := load(variant.path)
	if err != nil || len(p.Renditions) == 0 || len(p.Renditions[0].Segments) == 0 {
		return nil, err
	}
	first := p.Renditions[0].Segments[0]
	start, _ := strconv.ParseInt(w.Muxer.Value("start_number"), 10, 64) // with none, it is zero
	if first.Sequence == start {
		return nil, nil
	}
	opened := map[string]bool{}
	for _, name := range w.opened {
		opened[filepath.Clean(name)] = true
	}
	for sequence := first.Sequence - 1; opened[renumbered(&first, sequence)]; sequence-- {
		earlier := &part{path: renumbered(&first, sequence), streams: variant.streams, format: "mpegts"}
		if first.Map != nil {
			earlier.init = first.Map.File
			earlier.format = "mp4"
		}
		parts = append(parts, earlier)
	}
	isWhole := int64(len(parts)) == first.Sequence-start || w.Muxer.Has("hls_start_number_source")
	if !isWhole || (first.Key != nil && len(parts) > 0) {
		err := errors.New("it no longer lists its first segments, and they cannot be stamped by themselves")
		return nil, fault.Hint(err, "give FFmpeg -hls_list_size 0")
	}
	slices.Reverse(parts)
	return parts, nil
}

// renumbered returns the name of another segment, if that of one has its sequence number in it, and else "".
func renumbered(like *playlist.Segment, sequence int64) string {
	own := strconv.FormatInt(like.Sequence, 10)
	runs := digits.FindAllStringIndex(like.File, -1)
	for _, run := range slices.Backward(runs) {
		before, isIt := strings.CutSuffix(like.File[:run[1]], own)
		if !isIt || len(before) < run[0] {
			continue
		}
		padded := before + fmt.Sprintf("%0*d", len(own), sequence) + like.File[run[1]:]
		if ffmpeg.IsRegular(padded) {
			return padded
		}
		return before + strconv.FormatInt(sequence, 10) + like.File[run[1]:]
	}
	return ""
}
