package inputs

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// Against describes that flag, for pairing.
var Against = &source.Kind{Flag: "against", Suits: source.Video.Suits}

// Stem returns a path without its extension.
func Stem(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

// Pairing finds the files in other folders that go with inputs. It keeps what it has listed.
type Pairing struct {
	Storage storage.Config
	// Folders are those values of the flags that name one.
	Folders []string

	byStem map[string]map[string][]string // the files of each folder that has been read
}

// Consider notes which values of a flag name a folder.
func (p *Pairing) Consider(ctx context.Context, names ...string) error {
	for _, name := range names {
		isFolder, err := storage.IsFolder(ctx, p.Storage, name)
		if err != nil {
			return fault.InFile(name, err)
		}
		if isFolder && name != "" {
			p.Folders = append(p.Folders, name)
		}
	}
	return nil
}

// Resolve returns a flag's values with each folder replaced by its file for an input. Each must have one.
func (p *Pairing) Resolve(
	ctx context.Context, values []string, name string, kind *source.Kind,
) (files []string, refusal error) {
	for _, value := range values {
		if slices.Contains(p.Folders, value) {
			partner, err := p.find(ctx, value, name, kind)
			refusal = cmp.Or(refusal, err)
			value = partner
		}
		files = append(files, value)
	}
	return files, refusal
}

// find returns the file in a folder that goes with an input: that with the same relative name or, failing that, the
// only one of the right kind that has it with another extension, or with one more.
//
// A source that is only compared with is also sought under shorter names, as a.ts for a_720p.ts, and in the folders
// above, as for 720p/a.ts. A wrong one there shows in the pictures, and writes nothing.
func (p *Pairing) find(ctx context.Context, root, name string, kind *source.Kind) (string, error) {
	same := storage.Join(root, name)
	folder, base := filepath.Split(same)
	keys := []string{base, Stem(base)}
	folders := []string{folder}
	if kind == Against {
		keys = append(keys, shorter(Stem(base))...)
		for above := filepath.Dir(name); above != "."; above = filepath.Dir(above) {
			parent, _ := filepath.Split(storage.Join(root, above))
			folders = append(folders, parent)
		}
	}
	for _, key := range keys {
		for _, folder := range folders {
			found, err := p.withStem(ctx, folder, key, suitsFor(base, kind))
			switch {
			case err != nil:
				return same, fault.InFile(folder, err)
			case slices.Contains(found, base):
				return storage.Join(folder, base), nil
			case len(found) == 1:
				return storage.Join(folder, found[0]), nil
			case len(found) > 1:
				return same, errors.Errorf("--%s: both %s and %s in %s could go with it",
					kind.Flag, found[0], found[1], folder)
			}
		}
	}
	return same, errors.Errorf("--%s: no file in %s goes with it", kind.Flag, folder)
}

// shorter returns a stem without its last word, without its last two, and so on.
func shorter(stem string) (stems []string) {
	for end := len(stem); ; stems = append(stems, stem[:end]) {
		if end = strings.LastIndexAny(stem[:end], "_-. @"); end <= 0 {
			return stems
		}
	}
}

// withStem returns those of a folder's files with a stem that suit best.
func (p *Pairing) withStem(ctx context.Context, folder, stem string, suits func(string) int) ([]string, error) {
	if p.byStem[folder] == nil {
		files, err := storage.Files(ctx, p.Storage, folder)
		if err != nil {
			return nil, err
		}
		if p.byStem == nil {
			p.byStem = map[string]map[string][]string{}
		}
		p.byStem[folder] = map[string][]string{}
		for _, file := range files {
			p.byStem[folder][Stem(file)] = append(p.byStem[folder][Stem(file)], file)
		}
	}
	best := 1
	for _, file := range p.byStem[folder][stem] {
		best = max(best, suits(file))
	}
	isWorse := func(file string) bool { return suits(file) < best }
	return slices.DeleteFunc(slices.Clone(p.byStem[folder][stem]), isWorse), nil
}

// suitsFor returns how well each file of a partner folder would serve an input. A presentation serves wherever a file
// of media would: best if it has the input's own name, and else only for want of such a file.
func suitsFor(input string, kind *source.Kind) func(file string) int {
	asMedia := 2 * kind.Suits("media.ts")
	return func(file string) int {
		switch {
		case !storage.IsListName(file) || asMedia == 0:
			return 2 * kind.Suits(file)
		case file == input:
			return asMedia
		}
		return 1
	}
}
