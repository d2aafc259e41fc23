// Package inputs finds the inputs in a folder, and the files that an input is made of. A presentation of HLS or DASH is
// one input, with its playlists and segments.
package inputs

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// Input is one that a folder has.
type Input struct {
	Name string // relative to the folder
	Size int64  // if that came with the listing
	// Unreadable says why it must not be opened, or that it is a folder which cannot be listed.
	Unreadable   error
	Presentation *Presentation // nil unless it is one
	// IsFoundByContent says that its name is none of media.
	IsFoundByContent bool
}

// MayTakeForEver reports whether it is a pipe, a device or live, and so must not be opened unless it is named.
func (in *Input) MayTakeForEver() bool {
	return errors.Is(in.Unreadable, storage.ErrSpecial) || errors.Is(in.Unreadable, ErrLive)
}

// Folder is what is below one.
type Folder struct {
	Inputs []Input
	Others []string // files that are not media by their names, and belong to no presentation
}

// ErrLive is for a manifest in a folder that has no end.
var ErrLive = errors.New("it is a live manifest, and is read only if it is named by itself")

// List returns the inputs below a folder, in order. Skip, if it is not nil, reports whether to pass over a name.
func List(ctx context.Context, config storage.Config, folder string, skip func(name string) bool) (Folder, error) {
	listing, err := storage.List(ctx, config, folder)
	if err != nil {
		return Folder{}, err
	}
	var all []Input
	for _, name := range listing.Media {
		if skip == nil || !skip(name) {
			all = append(all, Input{Name: name, Size: listing.Sizes[name], Unreadable: listing.Unreadable[name]})
		}
	}
	err = inParallel(len(all), func(i int) error {
		if in := &all[i]; storage.IsListName(in.Name) && in.Unreadable == nil {
			name := storage.Join(folder, in.Name)
			read, err := ReadPresentation(ctx, config, name, "")
			in.Presentation = &read
			return errors.WithMessage(err, in.Name)
		}
		return nil
	})
	if err != nil {
		return Folder{}, err
	}
	return group(folder, all, listing.Others), nil
}

// group takes out of a folder's files those that its presentations are made of.
func group(folder string, all []Input, others []string) (grouped Folder) {
	keyOf := func(name string) string { return Key(storage.Join(folder, name)) }
	special := map[string]error{}
	for _, in := range all {
		if errors.Is(in.Unreadable, storage.ErrSpecial) {
			special[keyOf(in.Name)] = errors.WithMessagef(in.Unreadable, "its file %s", in.Name)
		}
	}
	isPart, isVariant := map[string]bool{}, map[string]bool{}
	for i := range all {
		in := &all[i]
		if in.Presentation == nil {
			continue
		} else if in.Presentation.isLive {
			in.Unreadable = errors.WithStack(ErrLive)
		}
		for _, name := range in.Presentation.Files() {
			isPart[Key(name)] = true
			in.Unreadable = cmp.Or(in.Unreadable, special[Key(name)])
		}
		for _, name := range in.Presentation.Playlists {
			isVariant[Key(name)] = true
		}
	}
	grouped.Inputs = slices.DeleteFunc(all, func(in Input) bool {
		switch p, key := in.Presentation, keyOf(in.Name); {
		case p == nil:
			return isPart[key]
		case p.isMaster: // of two that name each other, neither may hide the other
			return false
		case p.isPlain && !isVariant[key]:
			grouped.Others = append(grouped.Others, in.Name)
			return true
		default:
			return isVariant[key]
		}
	})
	for _, name := range others {
		if !isPart[keyOf(name)] {
			grouped.Others = append(grouped.Others, name)
		}
	}
	return grouped
}

// Key returns what is the same for a file's relative and absolute names.
func Key(name string) string {
	if !storage.IsLocal(name) {
		return name
	}
	absolute, err := filepath.Abs(name)
	if err != nil {
		return name
	}
	return absolute
}

// Versions returns those of some files, in their order. It fails only if a server cannot tell.
func Versions(ctx context.Context, config storage.Config, names []string) ([]storage.Version, error) {
	versions := make([]storage.Version, len(names))
	return versions, inParallel(len(names), func(i int) (err error) {
		versions[i], err = storage.VersionOf(ctx, config, names[i])
		return fault.InFile(names[i], err)
	})
}

// inParallel calls do for each number below n, until one fails.
func inParallel(n int, do func(i int) error) error {
	const requests = 16 // at once, since each to a bucket is mostly waiting
	var workers sync.WaitGroup
	failures := make([]error, requests)
	for first := range min(requests, n) {
		workers.Go(func() {
			for i := first; i < n && failures[first] == nil; i += requests {
				failures[first] = do(i)
			}
		})
	}
	workers.Wait()
	return cmp.Or(failures...)
}
