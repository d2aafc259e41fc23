// Package referee decides whether an output of many files may replace some, by what the playlists and manifests around
// it list. It also says how the old presentation can play on while that is done.
//
// It looks for documents in the folder of each file that is to be replaced, and in those above that, up to the parent
// of the output's own. One that lies elsewhere is not seen.
package referee

import (
	"context"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/commit"
)

// hearing is the judging of one change.
type hearing struct {
	backend.Change
	shelf    *shelf
	old      *playlist.Presentation // under the main name, or nil
	written  map[string]bool        // the Names
	replaced map[string]bool        // those to be, but not the main one, which the user has named
}

// Judge is a [backend.Referee].
func Judge(ctx context.Context, change backend.Change) (backend.Detour, error) {
	h := &hearing{
		Change:   change,
		shelf:    &shelf{ctx: ctx, store: change.Store, root: storage.RootFor(change.Main, change.Root)},
		written:  setOf(change.Names),
		replaced: setOf(change.Replaced),
	}
	delete(h.replaced, h.Main)
	if len(h.replaced) == 0 {
		return backend.Detour{}, nil
	}
	h.old = h.shelf.load(h.Main, nil)
	others, err := h.otherDocuments()
	if err == nil {
		err = commit.Each(others, h.checkOther)
	}
	var detour backend.Detour
	if err == nil && h.Kept != nil {
		detour, err = h.detour()
	}
	if failure := h.shelf.failure(); failure != nil {
		return backend.Detour{}, failure
	}
	return detour, err
}

func setOf(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}

// folders returns those in which a document may list a file that is to be replaced.
func (h *hearing) folders() []string {
	own := h.Store.Dir(h.Main)
	folders := []string{own, h.Store.Dir(own)}
	seen := setOf(folders)
	for _, name := range h.Replaced {
		for folder := h.Store.Dir(name); !seen[folder]; folder = h.Store.Dir(folder) {
			seen[folder] = true
			folders = append(folders, folder)
			if _, isAbove := h.Store.Below(folder, own); isAbove {
				break
			}
		}
	}
	return slices.Compact(folders)
}

// otherDocuments returns those nearby that are not the output's, nor were.
func (h *hearing) otherDocuments() (others []string, err error) {
	own := map[string]bool{h.Main: true}
	if h.old != nil {
		for _, d := range h.old.Documents {
			own[d.Name] = true
		}
	}
	// Without the old main document to tell, the documents that have our names count as ours. So do those that a muxer
	// writes beside the main one. But if there has been none, those of a whole presentation are somebody else's.
	claimsNames := !h.IsWhole || (h.old == nil && slices.Contains(h.Replaced, h.Main))
	for _, folder := range h.folders() {
		names, err := h.shelf.documentsIn(folder)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			if isOurs := own[name] || (claimsNames && h.written[name]); !isOurs {
				others = append(others, name)
			}
		}
	}
	return others, nil
}

// checkOther refuses the change if it would spoil the presentation of a document.
func (h *hearing) checkOther(name string) error {
	// A master playlist may list the output, and so have its files by that way.
	other := h.shelf.load(name, func(variant string) bool { return variant == h.Main })
	if other != nil && other.IsDASH && other.MayGrow {
		other = h.shelf.snapshot(other.Documents[0])
	}
	if other == nil {
		return nil
	}
	for _, d := range other.Documents {
		if h.replaced[d.Name] && !h.KeepsPictures {
			return h.errTaken(d.Name, name)
		}
		if h.written[d.Name] && h.KeepsPictures { // its ranges are moved with their bytes
			continue
		}
		if r := h.rangeThatMoves(d); r != nil && h.KeepsPictures {
			return errors.Errorf("line %d of %s gives a range of the bytes of %s, which would move; "+
				"write the output to another folder", r.Line, h.short(d.Name), h.short(r.File))
		}
	}
	for file := range other.Files() {
		if h.replaced[file.Name] && !h.KeepsPictures {
			return h.errTaken(file.Name, name)
		}
	}
	return nil
}

func (h *hearing) rangeThatMoves(d *playlist.Document) *playlist.Range {
	for i, r := range d.Ranges {
		if h.replaced[r.File] {
			return &d.Ranges[i]
		}
	}
	return nil
}

func (h *hearing) errTaken(file, owner string) error {
	const advice = "give the output a folder of its own, or remove that"
	if file == owner {
		return errors.Errorf("it would replace %s, which is another presentation; %s", h.short(file), advice)
	}
	return errors.Errorf("it would replace %s, which belongs to %s; %s", h.short(file), h.short(owner), advice)
}

// short returns a name as it is seen from the output's folder.
func (h *hearing) short(name string) string {
	if way, ok := playlist.Way(h.Main, name); ok {
		return way
	}
	return name
}
