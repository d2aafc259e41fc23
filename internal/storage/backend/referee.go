package backend

import (
	"context"
	"path/filepath"
	"strings"
)

// Referee knows what playlists and manifests list. It is asked before the files of a [Set] replace any, and refuses if
// that would spoil another presentation. Otherwise it says how the old one can play on meanwhile.
type Referee func(ctx context.Context, change Change) (Detour, error)

// Change is what a [Set] is about to do to a store. Local names are absolute.
type Change struct {
	Store    Store
	Main     string
	Names    []string // of all its files
	Replaced []string // those of them that are there, with other bytes
	Root     string   // see [WriteOptions]
	// IsWhole says that it is a [Tree], all of whose documents its main one lists. A muxer may write others beside it.
	IsWhole bool
	// KeepsPictures says that each file is replaced by an edited copy of itself, which can stand in for it.
	KeepsPictures bool
	// Kept returns the hidden name of the copy of an old file. The files of a folder stay together, and keep their
	// last names. It is nil if no copies are made.
	Kept func(name string) string
}

// Detour keeps a presentation playing while its files are replaced one by one.
type Detour struct {
	// Documents are texts that stand in for some of the Change's files meanwhile, and name only what stays as it is.
	Documents map[string][]byte
	// Files are those whose copies they name. Each file that is replaced is copied in any case.
	Files []string
}

// IsDocumentName reports whether a file is a playlist or a manifest, by its extension.
func IsDocumentName(name string) bool {
	extension := strings.ToLower(filepath.Ext(name))
	return extension == ".m3u8" || extension == ".m3u" || extension == ".mpd"
}
