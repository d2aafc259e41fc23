package file

import (
	"context"
	"io/fs"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// tree is a [backend.Tree].
type tree struct {
	*set
	*Mirror
}

// CreateTree implements [backend.Store].
func (b *Backend) CreateTree(
	ctx context.Context, main string, climbs int, options backend.WriteOptions,
) (backend.Tree, error) {
	s, err := b.newSet(ctx, main, options)
	if err != nil {
		return nil, err
	}
	s.target.IsTree = true
	first := &s.stages[0]
	for range climbs {
		first.top = filepath.Dir(first.top)
	}
	check := func(folder string) error { return checkInside(options.Root, filepath.Join(first.top, folder)) }
	return tree{s, b.NewMirror(first.folder.Name(), first.path(), options.Original, check)}, nil
}

// checkInside refuses a folder that is not really in a root, or would not be if it were made. The root "" has all.
func checkInside(root, folder string) error {
	if root == "" {
		return nil
	}
	var local Backend
	resolved, err := local.Canonical(folder)
	if errors.Is(err, fs.ErrNotExist) && filepath.Dir(folder) != folder {
		return checkInside(root, filepath.Dir(folder))
	}
	if err != nil {
		return err
	}
	if top, err := local.Canonical(root); err == nil {
		if _, isBelow := local.Below(top, resolved); isBelow || resolved == top {
			return nil
		}
	}
	return backend.Outside(root)
}
