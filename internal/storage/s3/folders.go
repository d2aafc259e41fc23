package s3

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/s3/bucket"
)

// A bucket has no folders, but keys with slashes stand in for them. A key is not cleaned as a path is.

func join(folder, name string) string {
	return strings.TrimSuffix(folder, "/") + "/" + filepath.ToSlash(name)
}

func dir(name string) string {
	last := strings.LastIndexByte(name, '/')
	if last < len(bucket.Scheme) {
		return name
	}
	return name[:last]
}

func below(folder, name string) (rest string, ok bool) {
	rest, ok = strings.CutPrefix(name, join(folder, ""))
	return rest, ok && rest != ""
}

// Join implements [backend.Paths].
func (*Backend) Join(folder, name string) string { return join(folder, name) }

// Dir implements [backend.Paths].
func (*Backend) Dir(name string) string { return dir(name) }

// Below implements [backend.Paths].
func (*Backend) Below(folder, name string) (rest string, ok bool) { return below(folder, name) }

// Canonical implements [backend.Paths].
func (*Backend) Canonical(folder string) (string, error) { return strings.TrimSuffix(folder, "/"), nil }

// IsFile implements [backend.Store].
func (*Backend) IsFile(string) bool { return true }

// Identify implements [backend.Store].
func (*Backend) Identify(name string) (id backend.ID, isFile bool) {
	return backend.ID{Name: name}, true
}

// MakeFolderFor implements [backend.Store]. An object needs none.
func (*Backend) MakeFolderFor(string) error { return nil }

// IsFolder implements [backend.Store]. A name is one if it ends in a slash, or has objects below it.
func (b *Backend) IsFolder(ctx context.Context, name string) (bool, error) {
	switch {
	case dir(name) == strings.TrimSuffix(name, "/"):
		return true, nil
	case backend.IsMediaName(name):
		return false, nil
	}
	first, err := b.client.List(ctx, name+"/", bucket.First)
	if errors.Is(err, fault.ErrStalled) {
		return false, err
	}
	return len(first) > 0, nil
}

// Reach implements [backend.Store].
func (b *Backend) Reach(ctx context.Context, folder string) (mayBeAbsent bool, err error) {
	first, err := b.client.List(ctx, join(folder, ""), bucket.First)
	return len(first) == 0, err
}

// Files implements [backend.Store].
func (b *Backend) Files(ctx context.Context, folder, prefix string) (names []string, err error) {
	entries, err := b.client.List(ctx, join(folder, prefix), bucket.Level)
	for _, entry := range entries {
		names = append(names, prefix+entry.Name)
	}
	return names, err
}

// List implements [backend.Store].
func (b *Backend) List(ctx context.Context, folder string) (backend.Listing, error) {
	entries, err := b.client.List(ctx, join(folder, ""), bucket.All)
	l := backend.Listing{Sizes: map[string]int64{}}
	for _, entry := range entries {
		parts := strings.Split(entry.Name, "/")
		marksFolder := parts[len(parts)-1] == "" // as some programs do by an empty object
		switch {
		case marksFolder || slices.ContainsFunc(parts, backend.IsHidden):
		case backend.IsMediaName(entry.Name) || backend.IsListName(entry.Name):
			l.Media = append(l.Media, entry.Name)
			l.Sizes[entry.Name] = entry.Size
		default:
			l.Others = append(l.Others, entry.Name)
		}
	}
	return l, err
}

func temporaryPrefix(name string) string { return join(dir(name), backend.TemporaryPrefix(name)) }

// Sweep implements [backend.Store].
func (b *Backend) Sweep(ctx context.Context, name string) { sweep(ctx, b.client, name) }

func sweep(ctx context.Context, client bucket.Client, name string) {
	prefix := temporaryPrefix(name)
	client.AbortUploads(ctx, name, func(rest string) bool { return rest == "" })
	client.AbortUploads(ctx, prefix, func(string) bool { return true })
	client.RemoveAll(ctx, prefix)
}
