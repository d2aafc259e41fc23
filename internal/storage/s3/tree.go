package s3

import (
	"context"
	"path/filepath"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/file"
)

// tree is a [backend.Tree].
type tree struct {
	backend.Set
	*file.Mirror
}

// CreateTree implements [backend.Store].
func (b *Backend) CreateTree(
	ctx context.Context, main string, climbs int, options backend.WriteOptions,
) (backend.Tree, error) {
	s := newStaging(ctx, b.client, main, options)
	for range climbs {
		s.top = dir(s.top)
	}
	set, err := b.newSet(s)
	if err != nil {
		return nil, err
	}
	set.target.IsTree = true
	to := set.target.Place
	check := func(folder string) error { return to.Admit(join(s.top, filepath.Join(folder, "file"))) }
	return tree{set, b.local.NewMirror(s.folder.Name(), set.Main(), nil, check)}, nil
}
