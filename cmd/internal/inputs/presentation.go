package inputs

import (
	"bytes"
	"context"
	"io"
	"io/fs"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Presentation is what a playlist or a manifest names, as far as that can be made out. What is wrong with it shows when
// it is read as media.
type Presentation struct {
	Playlists []string // that a master playlist names
	Segments  []string // with their initialization sections
	Others    []string // such as keys
	HasRanges bool     // it says where in a file its segments are

	isMaster bool
	isLive   bool // it is a manifest whose segments follow from the time of day
	isPlain  bool // it is a player's list of whole files, and not HLS
}

// Files returns all that it names.
func (p *Presentation) Files() (names []string) {
	return append(append(append(names, p.Playlists...), p.Segments...), p.Others...)
}

// reader reads the lists of one presentation. It is a [playlist.Files].
type reader struct {
	ctx      context.Context
	backends *storage.Backends
	root     string // outside which nothing is looked at, or ""
	failure  error  // the first of a server, which leaves open what the presentation has
	seen     map[string]bool
	found    Presentation
}

// ReadPresentation reads a file or an object. It leaves out URLs and, if root is not "", what lies outside that. It
// fails only if a server cannot tell.
func ReadPresentation(ctx context.Context, config storage.Config, name, root string) (Presentation, error) {
	r := &reader{
		ctx: ctx, backends: storage.NewBackends(config), root: storage.RootFor(name, root),
		seen: map[string]bool{name: true},
	}
	defer r.backends.Close()
	d, err := r.ReadDocument(name)
	switch {
	case err != nil:
	case playlist.Sniff(d.Text):
		r.readPlaylist(d)
	case playlist.IsManifest(d.Text):
		r.readManifest(d)
	}
	return r.found, r.failure
}

func (r *reader) readPlaylist(d *playlist.Document) {
	if !bytes.Contains(d.Text, []byte("#EXT-X-")) {
		r.found.isPlain = true
		return
	}
	main, _ := playlist.ParseHLS(d, r.Exists) // it goes on after an error
	r.found.isMaster = main.IsMaster
	for _, v := range main.Variants {
		if !r.add(&r.found.Playlists, v.File) {
			continue
		}
		if variant, err := r.ReadDocument(v.File); err == nil {
			parsed, _ := main.ParseVariant(variant, r.Exists)
			r.addPlaylist(variant, &parsed)
		}
	}
	r.addPlaylist(d, &main)
}

func (r *reader) addPlaylist(d *playlist.Document, parsed *playlist.Playlist) {
	r.addSegments(d, parsed)
	for _, reference := range d.References {
		r.add(&r.found.Others, reference.Target)
	}
}

func (r *reader) addSegments(d *playlist.Document, parsed *playlist.Playlist) {
	r.found.HasRanges = r.found.HasRanges || len(d.Ranges) > 0
	for _, segments := range [][]playlist.Segment{parsed.Maps, parsed.Segments} {
		for i := range segments {
			if !segments[i].IsGap {
				r.add(&r.found.Segments, segments[i].File)
			}
		}
	}
}

func (r *reader) readManifest(d *playlist.Document) {
	loaded, _ := playlist.Load(d, r) // after an error, it has what came before
	if loaded == nil {
		return
	}
	r.found.isLive = loaded.MayGrow
	for _, rendition := range loaded.Renditions {
		r.addSegments(d, &rendition.Playlist)
	}
	for file := range loaded.Files() {
		r.add(&r.found.Others, file.Name)
	}
}

// add adds a name to a list, and reports true, if it is new and may be looked at.
func (r *reader) add(list *[]string, name string) bool {
	if r.seen[name] || !r.allows(name) {
		return false
	}
	r.seen[name] = true
	*list = append(*list, name)
	return true
}

func (r *reader) allows(name string) bool {
	if r.root == "" { // the presentation is local
		return name != "" && storage.IsLocal(name)
	}
	_, err := storage.Confine(name, storage.IsLocal(name), r.root)
	return err == nil
}

// Exists implements [playlist.Files].
func (r *reader) Exists(name string) bool {
	if !r.allows(name) {
		return false
	}
	version, err := r.backends.StoreFor(name).Stat(r.ctx, name)
	r.noteFailure(name, err)
	return version != storage.Version{}
}

// ReadDocument implements [playlist.Files]. It opens no pipe, which could take for ever.
func (r *reader) ReadDocument(name string) (*playlist.Document, error) {
	if !storage.IsFile(name) {
		return nil, errors.WithStack(storage.ErrSpecial)
	}
	source, err := r.backends.StoreFor(name).Open(r.ctx, name, backend.ReadOptions{})
	if err != nil {
		r.noteFailure(name, err)
		return nil, err
	}
	defer source.Close()
	text, err := io.ReadAll(io.LimitReader(source.Stream, playlist.MaxSize+1))
	if err != nil {
		r.noteFailure(name, err)
		return nil, errors.WithStack(err)
	}
	return &playlist.Document{Name: name, Text: text}, playlist.CheckLimits(name, text)
}

func (r *reader) noteFailure(name string, err error) {
	isAnswer := errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) || errors.Is(err, backend.ErrEmpty)
	if r.failure == nil && !isAnswer && !storage.IsLocal(name) {
		r.failure = err
	}
}
