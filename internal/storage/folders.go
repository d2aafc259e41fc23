package storage

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/bucket"
)

// IsFolder reports whether a name is that of a folder. In a bucket, it is if it ends in a slash or has objects below it.
func IsFolder(ctx context.Context, name string) bool {
	switch {
	case !IsObject(name):
		return isDir(name)
	case Dir(name) == strings.TrimSuffix(name, "/"):
		return true
	case IsMediaName(name):
		return false
	}
	below, _ := bucket.List(ctx, name+"/", bucket.First) // opening it will tell what is wrong
	return len(below) > 0
}

// IsEmpty reports whether a folder in a bucket has no objects.
func IsEmpty(ctx context.Context, folder string) (bool, error) {
	first, err := bucket.List(ctx, Join(folder, ""), bucket.First)
	return len(first) == 0, err
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// MakeFolderFor makes the folder that a file is to be in. An object needs none.
func MakeFolderFor(name string) error {
	if IsObject(name) {
		return nil
	}
	return fault.InFile(filepath.Dir(name), errors.WithStack(os.MkdirAll(filepath.Dir(name), 0o777)))
}

// Files returns the names of the files in a folder, without those in its folders.
func Files(ctx context.Context, folder string) (names []string, err error) {
	if IsObject(folder) {
		return objectsFrom(ctx, Join(folder, ""))
	}
	entries, err := os.ReadDir(filepath.Clean(folder))
	for _, entry := range entries {
		if entry.Type().IsRegular() || IsFile(filepath.Join(folder, entry.Name())) {
			names = append(names, entry.Name())
		}
	}
	return names, errors.WithStack(err)
}

// objectsFrom returns the last parts of the names of the objects that begin with a prefix, and are in its folder.
func objectsFrom(ctx context.Context, prefix string) (names []string, err error) {
	entries, err := bucket.List(ctx, prefix, bucket.Level)
	for _, entry := range entries {
		names = append(names, prefix[strings.LastIndexByte(prefix, '/')+1:]+entry.Name)
	}
	return names, err
}

// Listing is what is below a folder. Its paths are relative to that, and in order.
type Listing struct {
	Media      []string         // the files that are media by their names, and the folders that cannot be read
	Unreadable map[string]error // why, for each such folder, and for what has the name of media and is no file
	Sizes      map[string]int64 // of the objects among them
	Others     int              // the number of other files
}

// ErrSpecial is for what a listing has found under the name of media, and is no file.
var ErrSpecial = errors.New("it is a pipe, a device or a socket, and is read only if it is named by itself")

func isHidden(name string) bool { return strings.HasPrefix(name, ".") }

// List lists a folder. Hidden files and folders are passed over, and links to folders are not followed.
func List(ctx context.Context, folder string) (l Listing, err error) {
	if !IsObject(folder) {
		return listFiles(os.DirFS(folder))
	}
	entries, err := bucket.List(ctx, Join(folder, ""), bucket.All)
	l.Sizes = map[string]int64{}
	for _, entry := range entries {
		switch parts := strings.Split(entry.Name, "/"); {
		case slices.ContainsFunc(parts, isHidden) || parts[len(parts)-1] == "": // some programs mark a folder by an empty object
		case IsMediaName(entry.Name):
			l.Media, l.Sizes[entry.Name] = append(l.Media, entry.Name), entry.Size
		default:
			l.Others++
		}
	}
	return l, err
}

func listFiles(folder fs.FS) (Listing, error) {
	l := Listing{Unreadable: map[string]error{}}
	err := fs.WalkDir(folder, ".", func(path string, entry fs.DirEntry, err error) error {
		name := filepath.FromSlash(path)
		switch hidden := path != "." && isHidden(filepath.Base(name)); {
		case err != nil && path == ".":
			return err
		case err != nil:
			l.Media, l.Unreadable[name] = append(l.Media, name), errors.WithStack(err)
		case hidden && entry.IsDir():
			return fs.SkipDir
		case hidden || entry.IsDir():
		case IsMediaName(name):
			if l.Media = append(l.Media, name); isSpecial(folder, path, entry) {
				l.Unreadable[name] = errors.WithStack(ErrSpecial)
			}
		default:
			l.Others++
		}
		return nil
	})
	return l, errors.WithStack(err)
}

func isSpecial(folder fs.FS, path string, entry fs.DirEntry) bool {
	if entry.Type().IsRegular() {
		return false
	}
	info, err := fs.Stat(folder, path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// Beside returns the file that lies beside one and has its name but for the extension, in any letter case, or "".
// In a bucket, only the extension may differ in that way.
// If root is not "", it must really be in that folder.
func Beside(ctx context.Context, name, extension, root string) (string, error) {
	folder, base := filepath.Split(Path(name))
	stem := strings.TrimSuffix(base, filepath.Ext(base))
	var others []string
	var err error
	if !IsObject(name) {
		others, _ = Files(ctx, folder) // what cannot be listed has nothing beside it
	} else if others, err = objectsFrom(ctx, folder+stem+"."); err != nil && !errors.Is(err, fs.ErrPermission) {
		return "", err
	}
	var exact, alike []string
	for _, other := range others {
		if strings.EqualFold(other, stem+extension) {
			if alike = append(alike, folder+other); strings.HasPrefix(other, stem) {
				exact = append(exact, folder+other)
			}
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
	case root != "" && !IsObject(name):
		return confine(alike[0], true, root)
	}
	return alike[0], nil
}

// Version tells one state of a file or object from another. The zero value is that of one which is not there.
type Version struct {
	Size     int64
	Modified int64  // of a file, in nanoseconds
	ETag     string // of an object
	Record   string // that a job has put with an object
}

// VersionOf fails only if a bucket cannot tell. Whatever else is wrong shows when the file is opened.
func VersionOf(ctx context.Context, name string) (v Version, err error) {
	if !IsObject(name) {
		if info, err := os.Stat(name); err == nil {
			v = Version{Size: info.Size(), Modified: info.ModTime().UnixNano()}
		}
		return v, nil
	}
	info, err := bucket.Stat(ctx, name)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
		err = nil
	}
	return Version{Size: info.Size, ETag: info.ETag, Record: info.Record}, err
}
