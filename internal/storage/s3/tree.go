package s3

import (
	"context"
	"path/filepath"
	"strings"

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
	set, err := newSet(s)
	if err != nil {
		return nil, err
	}
	check := func(folder string) error {
		if options.Root == "" {
			return nil
		}
		// A root in another store leaves the output its own folder.
		root := dir(main)
		if _, isBelow := below(options.Root, main); isBelow {
			root = options.Root
		}
		if !strings.HasPrefix(join(s.top, filepath.Join(folder, "file")), join(root, "")) {
			return backend.Outside(root)
		}
		return nil
	}
	return tree{set, b.local.NewMirror(s.folder.Name(), set.Main(), nil, check)}, nil
}
