package camera

import (
	"context"
	"io"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// This file finds and opens the subtitle files that go with a video.

// Extensions has those of subtitle files, the best first.
var Extensions = []string{Extension, assExtension, ssaExtension}

// IsSubtitles reports whether a file is one of subtitles, by its name or its first bytes.
func IsSubtitles(name string, head []byte) bool {
	return IsSubRip(name, head) || isSubStation(name, head)
}

// ReadFile reads a subtitle file that the user has named, for an input with these tags.
func (search Search) ReadFile(file *endpoint.Input, tags map[string]string) *Series {
	var text io.Reader = file.Stream
	if file.File != nil {
		text = io.NewSectionReader(file.File, 0, file.Size)
	}
	read := ReadSubRip
	if isSubStation(file.Name, file.Head) {
		read = readSubStation
	}
	s := read(text, storage.Label(file.Name, "on standard input"), search.Limit)
	search.settle(s, tags)
	return s
}

// findSidecars reads the subtitle files beside an input.
func (search Search) findSidecars(ctx context.Context, in *container.Input) (all []*Series) {
	neighbours, err := in.Beside(ctx)
	if err != nil {
		return []*Series{{Kind: SubRip, Problem: err}}
	}
	for _, extension := range Extensions {
		kind := SubStation
		if extension == Extension {
			kind = SubRip
		}
		name, err := neighbours.With(extension, in.Root)
		if err != nil {
			all = append(all, &Series{Kind: kind, File: name, Problem: err})
		} else if name != "" {
			all = append(all, search.readSidecar(ctx, in, name, kind))
		}
	}
	return all
}

func (search Search) readSidecar(ctx context.Context, in *container.Input, name string, kind Kind) *Series {
	in.Parts.Add(name)
	file, err := endpoint.Open(ctx, name, in.ForSideFile())
	if err != nil {
		return &Series{Kind: kind, File: name, Problem: err}
	}
	defer file.Close()
	return search.ReadFile(file, nil)
}
