package backend

import (
	"context"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// Store is a Backend that has folders, and can give a file its name all at once.
type Store interface {
	Backend
	Paths

	// CreateSet begins an output of many files.
	CreateSet(ctx context.Context, main string, options WriteOptions) (Set, error)
	// CreateTree begins one whose files may lie up to climbs folders above the main one. It is never live.
	CreateTree(ctx context.Context, main string, climbs int, options WriteOptions) (Tree, error)
	// Recover takes back the commit of a set that a run was killed in, if there is one for this main file.
	// One that had given all files their names stays. It reports whether that had the same [WriteOptions.Purpose].
	Recover(ctx context.Context, main string, options WriteOptions) (isRepeat bool, err error)
	// RemovePart deletes a file that a muxer has no more use for, if it is there.
	RemovePart(ctx context.Context, name string, options WriteOptions) error
	// MakeFolderFor makes the folder that a file is to be in, if it needs one.
	MakeFolderFor(name string) error
	// Sweep removes what killed writers have left for a name. Without [Capabilities.Locks] it also ends the work of
	// living ones, and so is only for a file that has been made.
	Sweep(ctx context.Context, name string)

	// IsFile reports whether a name may be that of a file which can be read more than once. It asks no server.
	IsFile(name string) bool
	// Identify returns what a file is known by under all of its names. It asks no server.
	Identify(name string) (id ID, isFile bool)
	// IsFolder reports whether a name is that of a folder. It fails only if a server stalls: whatever else is wrong
	// shows when the name is opened.
	IsFolder(ctx context.Context, name string) (bool, error)
	// Reach fails if a folder cannot be reached. Where a folder that is not there looks like an empty one, it reports
	// whether it does.
	Reach(ctx context.Context, folder string) (mayBeAbsent bool, err error)
	// Files returns the last parts of the names of a folder's own files. It may leave out those that lack a prefix.
	// It fails only if a server cannot tell: a local folder that cannot be read has none.
	Files(ctx context.Context, folder, prefix string) ([]string, error)
	// List lists all below a folder. Hidden files and folders are passed over, and links to folders are not followed.
	List(ctx context.Context, folder string) (Listing, error)
}

// Paths is how the names of a [Store] are put together.
type Paths interface {
	// Join returns the name of something below a folder.
	Join(folder, name string) string
	// Dir returns the folder that a file is in. That of the top folder is itself.
	Dir(name string) string
	// Below returns what follows a folder in a name, if that is below it. Both must be absolute.
	Below(folder, name string) (rest string, ok bool)
	// Canonical returns the name of a folder in the form that all names below it begin with.
	Canonical(folder string) (string, error)
}

// ID is equal for two names of one file.
type ID struct {
	Device, Inode uint64
	Name          string // where a file has only one
}

// Listing is what is below a folder. Its paths are relative to that, and in order.
type Listing struct {
	Media      []string         // the files that are media or lists by their names, and folders that cannot be read
	Unreadable map[string]error // why, for each such folder, and for what has the name of media and is no file
	Sizes      map[string]int64 // of those whose size came with the list
	Others     []string         // the other files
}

// ErrSpecial is for what a listing has found under the name of media, and is no file.
var ErrSpecial = errors.New("it is a pipe, a device or a socket, and is read only if it is named by itself")

// IsHidden reports whether a listing passes over a file or folder, by the last part of its name.
func IsHidden(base string) bool { return strings.HasPrefix(base, ".") }

// ErrOutsideTree is for a file of a [Tree] whose path climbs higher than was said, or than there are folders.
var ErrOutsideTree = errors.New("it would lie above the top folder; write the output into a deeper one")

// Outside returns the error for a file of a [Tree] that would land outside [WriteOptions.Root].
func Outside(root string) error {
	return fault.Usage(errors.Errorf("it would be written outside %s", root))
}
