package ladder

import (
	"cmp"
	"fmt"
	"net/url"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// places says where each file of the input goes, as a slash path from the folder of the output's main document.
//
// A file keeps its path from the main document. It gets another only where that cannot be:
//
//   - Beside the input, whose files have those paths, all go into a folder that is named after the output.
//   - One that lies above the main document goes into the folder "parent", for each step up, unless the output's
//     folders have the names of the input's. So nothing is written outside the output's folder unasked.
//   - One that lies on another server or in another bucket goes into a folder that is named after that.
//   - Those whose URLs differ only in their queries are numbered.
type places struct {
	base     string // the name that the input's URIs start from
	prefix   string
	mirrored int               // how many of the folders above have the same names in the input and the output
	special  map[string]string // the paths that follow no rule; "" for a file that stays where it is
	climbs   int               // the most steps up that a path has
	isMoved  bool              // some file is not where the same URI would find it
}

func newPlaces(p *playlist.Presentation, output string) (*places, error) {
	main := p.Documents[0]
	base := path.Base(filepath.ToSlash(output))
	all := &places{base: cmp.Or(main.Location, main.Name), special: map[string]string{main.Name: base}}
	isInPlace := storage.IsSame(main.Name, output)
	neighbour := strings.TrimSuffix(output, base) + path.Base(filepath.ToSlash(main.Name))
	if !isInPlace && storage.IsSame(main.Name, neighbour) {
		all.prefix = strings.TrimSuffix(base, path.Ext(base)) + "/"
	} else if !playlist.IsServed(main.Name) { // what a server sends is not trusted so far
		all.mirrored = sameFolders(main.Name, output)
	}
	for _, d := range p.Documents {
		for _, r := range d.References {
			if r.IsFixed() {
				all.special[r.Target] = ""
			}
		}
	}
	taken := map[string]bool{base: true}
	for _, d := range p.Documents[1:] {
		all.assign(d.Name, taken)
	}
	for f := range p.Files() {
		if _, isNear := playlist.Way(all.base, f.Name); f.IsOptional && !isNear {
			all.special[f.Name] = ""
		}
		if isNumbered := all.assign(f.Name, taken); isNumbered && p.IsDASH {
			err := errors.New("it differs from another only in its query, and a file's name can have none")
			return nil, inListed(f.Document, f.Line, f.Name, fault.Hint(err, "use --engine libav"))
		}
	}
	all.isMoved = all.isMoved || !isInPlace
	return all, nil
}

// sameFolders counts the folders of two files that have the same names, from the innermost.
func sameFolders(a, b string) (count int) {
	folders := func(name string) []string {
		if absolute, err := filepath.Abs(name); storage.IsLocal(name) && err == nil {
			name = absolute
		}
		names := strings.Split(strings.Trim(path.Dir(playlist.PathOf(name)), "/"), "/")
		slices.Reverse(names)
		return names
	}
	ours, theirs := folders(a), folders(b)
	for count < min(len(ours), len(theirs)) && ours[count] == theirs[count] && ours[count] != "" {
		count++
	}
	return count
}

// assign gives a file a path that no other has, and reports whether it needed a number for that.
func (p *places) assign(name string, taken map[string]bool) (isNumbered bool) {
	wanted := p.of(name)
	if wanted == "" {
		return false
	}
	extension := path.Ext(wanted)
	place := wanted
	for n := len(taken); taken[place]; n++ {
		place = fmt.Sprintf("%s-%d%s", strings.TrimSuffix(wanted, extension), n, extension)
		p.special[name] = place
	}
	taken[place] = true
	p.climbs = max(p.climbs, climbsOf(place))
	way, _ := playlist.Way(p.base, name)
	p.isMoved = p.isMoved || place != way
	return place != wanted
}

func climbsOf(way string) (steps int) {
	for strings.HasPrefix(way[3*steps:], "../") {
		steps++
	}
	return steps
}

// of returns the path of a file or a folder, or "" if it stays where it is.
func (p *places) of(name string) string {
	if place, isSpecial := p.special[name]; isSpecial {
		return place
	}
	way, isNear := playlist.Way(p.base, name)
	if !isNear {
		return p.prefix + hostOf(name) + "/" + strings.TrimLeft(belowTop(playlist.PathOf(name)), "/")
	}
	if steps := climbsOf(way); steps > p.mirrored {
		way = strings.Repeat("parent/", steps) + way[3*steps:]
	}
	return p.prefix + way
}

// belowTop takes the steps up out of a slash path, which a server's escapes could hide until here.
func belowTop(name string) string {
	cleaned := path.Clean("/" + name)
	if strings.HasSuffix(name, "/") && cleaned != "/" {
		cleaned += "/"
	}
	return cleaned
}

// hostOf returns a name's server or bucket, as the name of a folder.
func hostOf(name string) string {
	parsed, err := url.Parse(name)
	if err != nil || strings.Trim(parsed.Hostname(), ".") == "" {
		return "elsewhere"
	}
	return strings.ReplaceAll(parsed.Hostname(), ":", "-")
}
