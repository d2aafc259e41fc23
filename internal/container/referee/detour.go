package referee

import (
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// detour has the old documents name the copies of their files, where a mixture of old and new would not play.
func (h *hearing) detour() (backend.Detour, error) {
	detour := backend.Detour{Documents: map[string][]byte{}}
	for _, name := range h.Names {
		if !backend.IsDocumentName(name) && name != h.Main {
			continue
		}
		old := h.oldAlone(name)
		if old == nil || !h.needsDetour(old) {
			continue
		}
		text, copies, err := h.divert(old)
		if err != nil {
			err = errors.WithMessage(err, h.short(name)+" could not be kept playing while its files are replaced")
			return detour, fault.Hint(err, "write the output to another folder")
		}
		detour.Documents[name] = text
		detour.Files = append(detour.Files, copies...)
	}
	return detour, nil
}

// oldAlone returns what a document lists by itself before the change, or nil.
func (h *hearing) oldAlone(name string) *playlist.Presentation {
	if h.old != nil && h.old.IsMaster { // its playlists may use its variables
		for _, r := range h.old.Renditions {
			if r.Document.Name == name {
				documents := []*playlist.Document{r.Document}
				return &playlist.Presentation{Documents: documents, Renditions: []*playlist.Rendition{r}}
			}
		}
	}
	p := h.old
	if name != h.Main {
		p = h.shelf.load(name, func(string) bool { return true })
	}
	if p == nil || p.IsMaster {
		return nil
	}
	return p
}

// needsDetour is false for whole segments that are only edited. A player that has the document then never notices.
func (h *hearing) needsDetour(old *playlist.Presentation) bool {
	if !h.KeepsPictures {
		for file := range old.Files() {
			if h.replaced[file.Name] {
				return true
			}
		}
		return false
	}
	hasNewMap := func(r *playlist.Rendition) bool {
		return slices.ContainsFunc(r.Maps, func(m playlist.Segment) bool { return h.replaced[m.File] })
	}
	return h.rangeThatMoves(old.Documents[0]) != nil || slices.ContainsFunc(old.Renditions, hasNewMap)
}

// divert returns a document's text with the names of copies, and the files that must have one for that.
func (h *hearing) divert(old *playlist.Presentation) (text []byte, copies []string, err error) {
	// A manifest names folders, so all its files must go together.
	moves := func(name string) bool {
		_, isInStore := playlist.Way(h.Main, name)
		return h.replaced[name] || (old.IsDASH && isInStore)
	}
	place := func(name string) string {
		switch {
		case !moves(name):
			return ""
		case strings.HasSuffix(name, "/"):
			return playlist.PathOf(h.Store.Dir(h.Kept(h.Store.Join(name, "file")))) + "/"
		}
		return playlist.PathOf(h.Kept(name))
	}
	d := old.Documents[0]
	text, err = d.Edited(d.Relocate(playlist.PathOf(d.Name), place))
	if err != nil || !old.IsDASH {
		return text, nil, err
	}
	kept := map[string]bool{}
	for file := range old.Files() {
		if moves(file.Name) && h.shelf.has(file.Name) {
			copies = append(copies, file.Name)
			kept[h.Kept(file.Name)] = true
		}
	}
	return text, copies, h.checkDiverted(&playlist.Document{Name: d.Name, Text: text}, kept)
}

// checkDiverted refuses a manifest whose templates do not lead to all the copies, as may happen if they climb.
func (h *hearing) checkDiverted(manifest *playlist.Document, copies map[string]bool) error {
	p, err := playlist.Load(manifest, promised{files{shelf: h.shelf}, copies})
	if err != nil {
		return err
	}
	found := 0
	for file := range p.Files() {
		if copies[file.Name] {
			found++
		}
	}
	if found < len(copies) {
		return errors.New("its templates lead out of their folders")
	}
	return nil
}

// promised is a [playlist.Files] in which only the copies that are yet to be made exist.
type promised struct {
	files
	copies map[string]bool
}

func (p promised) Exists(name string) bool { return p.copies[name] }
