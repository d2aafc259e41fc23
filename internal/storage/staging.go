package storage

import (
	"cmp"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/bucket"
)

// This file keeps in $TMPDIR what is to be objects, for a muxer that reads what it has written or makes many files.

// stage returns the path that an object beside the output has while it is staged.
func (o *object) stage(name string) (_ string, err error) {
	folder, base := path.Split(name)
	if own, _ := path.Split(o.name); folder != own {
		return "", fault.Usage(errors.New("all the files of an output in a bucket must be in one folder"))
	}
	if o.staging == nil {
		o.staging, err = claimFolder(filepath.Join(os.TempDir(), strings.ReplaceAll(o.name, "/", " ")), 0o700)
		if err != nil {
			return "", fault.Hint(err, "this format is staged in $TMPDIR")
		}
	}
	return filepath.Join(o.staging.Name(), base), nil
}

// commitFolder uploads all that a muxer has staged, the playlists after their segments and the main file last.
func (o *object) commitFolder(rules *rules) error {
	names, err := o.staging.Readdirnames(0)
	if err != nil {
		return errors.WithStack(err)
	}
	folder, main := path.Split(o.name)
	rank := func(name string) int {
		switch {
		case name == main:
			return 2
		case !IsSegmentName(name):
			return 1
		}
		return 0
	}
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(rank(a)-rank(b), cmp.Compare(a, b)) })
	for _, name := range names {
		err := rules.spare(folder + name)
		if err == nil && !o.overwrite {
			err = errors.WithMessage((&object{ctx: o.ctx, name: folder + name}).check(), name)
		}
		if err != nil {
			return err
		}
	}
	for i, name := range names {
		if err := o.send(filepath.Join(o.staging.Name(), name), folder+name); err != nil {
			for _, sent := range names[:i] {
				if !o.overwrite { // it has replaced nothing
					bucket.Remove(o.ctx, folder+sent)
				}
			}
			return err
		}
	}
	return nil
}

// send uploads a staged file.
func (o *object) send(staged, name string) error {
	file, err := os.Open(staged)
	if err != nil {
		return errors.WithStack(err)
	}
	defer file.Close()
	sent := &object{ctx: o.ctx, name: name, overwrite: o.overwrite, expected: o.expected}
	if name == o.name {
		sent.record = o.record
	}
	w, err := sent.writer()
	if err != nil {
		return err
	}
	defer sent.discard()
	if _, err := io.Copy(w, file); err != nil {
		return errors.WithStack(err)
	}
	return w.Close()
}
