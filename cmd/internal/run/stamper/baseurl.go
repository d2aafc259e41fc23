package stamper

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// baseURL is what -hls_base_url puts before each segment in a playlist. It says where they will be served, so it is
// taken out while they are stamped where they are.
type baseURL struct {
	prefix    string
	playlists []string // that it has been taken out of
}

// takeOut removes it from the playlists among the files that FFmpeg has written for a destination.
func (b *baseURL) takeOut(w written) error {
	if b.prefix = w.Muxer.Value("hls_base_url"); b.prefix == "" {
		return nil
	}
	for _, path := range w.opened {
		if filepath.Ext(path) != filepath.Ext(w.Path()) {
			continue
		}
		hasChanged, err := editURIs(path, func(uri string) string { return strings.TrimPrefix(uri, b.prefix) })
		if err != nil {
			return fault.InFile(path, err)
		} else if hasChanged {
			b.playlists = append(b.playlists, path)
		}
	}
	return nil
}

// putBack undoes takeOut, as far as it can.
func (b *baseURL) putBack() (first error) {
	for _, path := range b.playlists {
		if _, err := editURIs(path, func(uri string) string { return b.prefix + uri }); first == nil {
			first = fault.InFile(path, err)
		}
	}
	return first
}

// editURIs changes each line of a playlist that is a URI. A player sees the old text or the new.
func editURIs(path string, edit func(string) string) (hasChanged bool, err error) {
	old, err := os.ReadFile(path)
	if err != nil {
		return false, errors.WithStack(err)
	}
	var text strings.Builder
	for line := range strings.Lines(string(old)) {
		if !strings.HasPrefix(line, "#") && strings.TrimSpace(line) != "" {
			line = edit(line)
		}
		text.WriteString(line)
	}
	if text.String() == string(old) {
		return false, nil
	}
	temporary := path + ".tmp" // as FFmpeg has written it
	if err := os.WriteFile(temporary, []byte(text.String()), 0o666); err != nil {
		_ = os.Remove(temporary) // it may not have been made
		return false, errors.WithStack(err)
	}
	return true, errors.WithStack(os.Rename(temporary, path))
}
