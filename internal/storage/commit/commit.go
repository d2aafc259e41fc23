// Package commit gives many files their names, in a store that can change only one name at a time. Whenever it fails
// or is killed, what was there before still plays, and the next run for the same main file takes back what was done.
//
// A commit goes by these steps, under a lock on the name of its main file:
//
//  1. It looks at each name. A file that is there with the same bytes is left alone.
//  2. It writes a journal beside the main file, and then reads those of other commits nearby. Of two that want the same
//     name, at least one thus sees the other. That one steps back, waits, and begins again.
//  3. A [backend.Referee] says whether what is to be replaced belongs to another presentation.
//  4. The old files are copied into a hidden folder. Old documents that would not suit the new files give way to ones
//     that name the copies.
//  5. The media get their names, then the documents, and the main file last. With that it has happened.
//  6. The copies are removed, and then the journal.
//
// Taking it back goes the same way in reverse, and leaves alone what others have written since.
//
// It imports no backend: each is a [Place].
package commit

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/pkg/errors"
	"golang.org/x/sync/errgroup"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

const (
	// width is how many files are dealt with at once. It hides the latency of a server or of a disk's syncs.
	width = 8
	// maxRounds bounds how often a commit steps back for another. Each time, one of them nearly always gets through.
	maxRounds = 100
	// maxJitter is the longest pause before it begins again, which parts two that have stepped back for each other.
	maxJitter = 100 * time.Millisecond
)

// File is one that waits for its name.
type File struct {
	Staged string // a local path
	Name   string // absolute
}

// State is what is under a name.
type State struct {
	Exists     bool
	IsUnseen   bool // it may not be looked at, and so may exist after all
	IsLeftover bool // an earlier run for the same main file has written it, so it may be replaced unasked
	Version    backend.Version
	Mark       string // see [Place.Ready]
}

// Place is what a commit needs of a store, beyond reading. Each change of a name is all or nothing.
// It is safe for concurrent use.
type Place interface {
	// Look fails for a folder.
	Look(ctx context.Context, name string) (State, error)
	// Admit refuses a name that is outside [backend.WriteOptions.Root].
	Admit(name string) error
	// Ready prepares a file to take the place of another, and returns the mark that it will then have, as that has not.
	Ready(file File, old State) (mark string, err error)
	// Put gives a file its name. Without replace, the error is [backend.ErrExists] if that is taken.
	Put(ctx context.Context, file File, replace bool) error
	// Write makes a small file. If it replaces one, it has that one's owner and attributes.
	Write(ctx context.Context, name string, text []byte) error
	// Copy gives another name the bytes and attributes of a file.
	Copy(ctx context.Context, from, to string) error
	// Remove removes a file or an empty folder, if it is there.
	Remove(ctx context.Context, name string) error
	// RemoveAll removes a hidden folder of ours, if it is there.
	RemoveAll(ctx context.Context, folder string) error
	// Persist makes what has been done in some folders outlast a power cut.
	Persist(folders []string)
	// Lock waits until no living process holds a hidden name, and then holds it.
	Lock(ctx context.Context, name string) (Lock, error)
}

// Lock is a name that is held.
type Lock interface {
	// Check fails if another process has taken it over, because this one seemed to be dead.
	Check(ctx context.Context) error
	Release()
}

// Target is where a set of files goes.
type Target struct {
	Store   backend.Store
	Place   Place
	Main    string // absolute; it need not be among the files
	IsTree  bool
	Options backend.WriteOptions
}

// Commit gives the files their names, or leaves all as it was.
func (t Target) Commit(ctx context.Context, files []File) error {
	if len(files) == 0 {
		return nil
	}
	files = slices.Clone(files)
	slices.SortStableFunc(files, func(a, b File) int { return cmp.Compare(t.rank(a.Name), t.rank(b.Name)) })
	for range maxRounds {
		rival, err := t.try(ctx, files)
		if rival == nil {
			return err
		}
		if _, err := rival.recoverIfLeft(ctx, ""); err != nil {
			return err
		}
		if err := retry.Sleep(ctx, rand.N(maxJitter)); err != nil {
			return errors.WithStack(err)
		}
	}
	return fault.Mark(errors.New("other runs keep writing files of the same names; try again"), fault.ErrTransient)
}

// Recover takes back a commit that was killed, or waits for the end of one that is in progress. It reports whether one
// with the same purpose was killed when it had happened.
func (t Target) Recover(ctx context.Context) (isRepeat bool, err error) {
	return journalOf(t).recoverIfLeft(ctx, t.Options.Purpose)
}

// The ranks, in the order in which files get their names.
const (
	media = iota
	document
	mainFile
)

func (t Target) rank(name string) int {
	switch {
	case name == t.Main:
		return mainFile
	case backend.IsDocumentName(name):
		return document
	}
	return media
}

// try commits, unless it finds the journal of a rival for some name.
func (t Target) try(ctx context.Context, files []File) (rival *journal, err error) {
	j := journalOf(t)
	lock, err := t.Place.Lock(ctx, j.hidden(lockPrefix))
	if err != nil {
		return nil, err
	}
	defer lock.Release()
	if _, err := j.recover(ctx, ""); err != nil {
		return nil, err
	}
	j.Purpose = t.Options.Purpose
	p := &plan{Target: t, journal: j, lock: lock}
	if err := p.survey(ctx, files); err != nil {
		return nil, err
	}
	lasting := context.WithoutCancel(ctx)
	rival, err = p.announce(ctx)
	if rival == nil && err == nil {
		err = p.keepOld(ctx)
	}
	if rival != nil || err != nil {
		if !errors.Is(err, fault.ErrStalled) { // the next run clears it
			j.clear(lasting)
		}
		return rival, err
	}
	if err := p.replace(ctx); err != nil {
		return nil, p.undo(lasting, err)
	}
	j.clear(lasting)
	return nil, nil
}

// Each calls a function for some items at a time, until one fails. It returns the error of the earliest that has.
func Each[T any](items []T, do func(T) error) error {
	group, failed := errgroup.WithContext(context.Background())
	failures := make([]error, len(items))
	next := make(chan int, len(items))
	for i := range items {
		next <- i
	}
	close(next)
	for range min(width, len(items)) {
		group.Go(func() error {
			for i := range next {
				failures[i] = do(items[i])
				if failures[i] != nil || failed.Err() != nil {
					return failures[i]
				}
			}
			return nil
		})
	}
	_ = group.Wait() // it is among the failures
	return cmp.Or(failures...)
}
