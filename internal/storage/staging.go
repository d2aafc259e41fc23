package storage

import (
	"cmp"
	"context"
	"crypto/rand"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/bucket"
)

// This file keeps in $TMPDIR what is to be objects, for a muxer that reads what it has written or makes many files.

// stage returns the path that an object in or below the output's folder has while it is staged.
func (o *object) stage(name string) (_ string, err error) {
	rest, ok := Below(Dir(o.name), name)
	if !ok || !filepath.IsLocal(rest) {
		return "", fault.Usage(errors.New("all the files of an output in a bucket must be in or below the folder of its playlist"))
	}
	if o.staging == nil {
		if o.staging, err = claimFolder(filepath.Join(os.TempDir(), strings.ReplaceAll(o.name, "/", " ")), 0o700); err != nil {
			return "", fault.Hint(err, "this format is staged in $TMPDIR")
		}
	}
	staged := filepath.Join(o.staging.Name(), rest)
	return staged, MakeFolderFor(staged)
}

// staged returns the names of what a muxer has staged: segments, then playlists, and the main file last.
func (o *object) staged() (names []string, err error) {
	err = fs.WalkDir(os.DirFS(o.staging.Name()), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, path)
		}
		return err
	})
	rank := func(name string) int {
		switch {
		case Join(Dir(o.name), name) == o.name:
			return 2
		case !IsSegmentName(name):
			return 1
		}
		return 0
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(rank(a), rank(b)) })
	return names, errors.WithStack(err)
}

// commitFolder uploads all that is staged. Each part says whose it is, so that those of a run that was killed before
// its main file can be told from other objects, and replaced unasked.
func (o *object) commitFolder(rules *rules) error {
	names, err := o.staged()
	if err != nil {
		return err
	}
	isOurs := "part of " + filepath.Base(temporaryPrefix(o.name))
	mark, parts := isOurs+rand.Text(), make([]*object, len(names))
	for i, name := range names {
		part := &object{ctx: o.ctx, name: Join(Dir(o.name), name), overwrite: o.overwrite, expected: o.expected, record: o.record}
		old, errOld := VersionOf(o.ctx, part.name)
		if parts[i] = part; part.name != o.name {
			part.record, part.overwrite = func() string { return mark }, o.overwrite || strings.HasPrefix(old.Record, isOurs)
		}
		if err := cmp.Or(rules.spare(part.name), errOld); err != nil {
			return err
		} else if old.ETag != "" && !part.overwrite {
			return errors.Wrap(ErrExists, name)
		}
	}
	for i, part := range parts {
		if err := part.send(filepath.Join(o.staging.Name(), names[i])); err != nil {
			o.withdraw(parts[:i], mark)
			return err
		}
	}
	return nil
}

// withdraw removes the parts of an output that has failed, unless a main file lists them, or another run has sent them since.
func (o *object) withdraw(parts []*object, mark string) {
	ctx := context.WithoutCancel(o.ctx)
	if main, err := VersionOf(ctx, o.name); err != nil || main.ETag != "" {
		return
	}
	for _, part := range parts {
		if now, err := VersionOf(ctx, part.name); err != nil {
			return
		} else if now.Record == mark {
			bucket.Remove(ctx, part.name)
		}
	}
}

// send makes the object of a staged file.
func (o *object) send(staged string) error {
	file, err := os.Open(staged)
	if err != nil {
		return errors.WithStack(err)
	}
	defer file.Close()
	w, err := (&object{ctx: o.ctx, name: o.name, overwrite: o.overwrite, expected: o.expected, record: o.record}).writer()
	if err != nil {
		return err
	}
	defer w.object.discard()
	if _, err := io.Copy(w, file); err != nil {
		return errors.WithStack(err)
	}
	return w.Close()
}
