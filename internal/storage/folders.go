package storage

import (
	"context"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// The functions here are those of a [backend.Store], for a caller that has only a name. Those that may ask a server
// take a Config.

// IsFile reports whether a name is that of a regular file or an object, which can be read more than once.
func IsFile(name string) bool { return storeOf(Path(name)).IsFile(Path(name)) }

// IsFolder reports whether a name is that of a folder. It fails only if a server stalls.
func IsFolder(ctx context.Context, config Config, name string) (bool, error) {
	return config.storeFor(name).IsFolder(ctx, name)
}

// Reach fails if a folder cannot be reached, and reports whether it may as well not be there.
func Reach(ctx context.Context, config Config, folder string) (mayBeAbsent bool, err error) {
	return config.storeFor(folder).Reach(ctx, folder)
}

// MakeFolderFor makes the folder that a file is to be in, if it needs one.
func MakeFolderFor(name string) error { return storeOf(name).MakeFolderFor(name) }

// Files returns the names of the files in a folder, without those in its folders.
// It fails only if a server cannot tell.
func Files(ctx context.Context, config Config, folder string) ([]string, error) {
	return config.storeFor(folder).Files(ctx, folder, "")
}

// List lists a folder. Hidden files and folders are passed over, and links to folders are not followed.
func List(ctx context.Context, config Config, folder string) (backend.Listing, error) {
	return config.storeFor(folder).List(ctx, folder)
}

// VersionOf fails only if a server cannot tell. Whatever else is wrong shows when the file is opened. A URL has none.
func VersionOf(ctx context.Context, config Config, name string) (Version, error) {
	return config.storeFor(name).Stat(ctx, name)
}

// Sweep removes what killed writers have left for a target. Where [backend.Capabilities.Locks] is not set, it also
// ends the work of living ones, and so the target must have been made.
func Sweep(ctx context.Context, config Config, target string) {
	config.storeFor(target).Sweep(ctx, target)
}

// Neighbours are the files that lie beside one, and may have its name but for the extension.
type Neighbours struct {
	folder, stem string
	isLocal      bool
	names        []string
}

// Beside lists the neighbours of a file.
func Beside(ctx context.Context, config Config, name string) (Neighbours, error) {
	name = Path(name)
	folder, base := filepath.Split(name)
	stem := strings.TrimSuffix(base, filepath.Ext(base))
	others, err := config.storeFor(name).Files(ctx, folder, stem+".")
	if err != nil && !errors.Is(err, fs.ErrPermission) { // what may not be listed has nothing beside it
		return Neighbours{}, err
	}
	return Neighbours{folder: folder, stem: stem, isLocal: IsLocal(name), names: others}, nil
}

// With returns the one that has the file's name but for the extension, in any letter case, or "".
// In a store that lists by prefix, only the extension may differ in that way.
// If root is not "", a local file must really be in that folder.
func (n Neighbours) With(extension, root string) (string, error) {
	var exact, alike []string
	for _, other := range n.names {
		if !strings.EqualFold(other, n.stem+extension) {
			continue
		}
		alike = append(alike, n.folder+other)
		if strings.HasPrefix(other, n.stem) {
			exact = append(exact, n.folder+other)
		}
	}
	if len(exact) > 0 {
		alike = exact
	}
	switch {
	case len(alike) == 0:
		return "", nil
	case len(alike) > 1:
		return "", errors.Errorf("both %s and %s could go with it", alike[0], alike[1])
	case root != "" && n.isLocal:
		return Confine(alike[0], true, root)
	}
	return alike[0], nil
}
