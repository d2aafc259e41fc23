package commit

import (
	"bytes"
	"cmp"
	"context"
	"io/fs"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// recoverIfLeft is recover for a caller that does not hold the lock.
func (j *journal) recoverIfLeft(ctx context.Context, purpose string) (isRepeat bool, err error) {
	if state, err := j.target.Place.Look(ctx, j.hidden(journalPrefix)); err != nil || !state.Exists {
		return false, err
	}
	lock, err := j.target.Place.Lock(ctx, j.hidden(lockPrefix))
	if err != nil {
		return false, err
	}
	defer lock.Release()
	return j.recover(ctx, purpose)
}

// recover settles the journal that a dead run has left under this one's name, if there is one. That of a commit which
// has happened for the given purpose stays until the next commit, because the run that repeats it may be killed too.
func (j *journal) recover(ctx context.Context, purpose string) (isRepeat bool, err error) {
	left, err := j.read(ctx)
	if left == nil {
		return false, err
	}
	if err := left.admit(); err != nil {
		return false, fault.InFile(j.hidden(journalPrefix), err)
	}
	left.sweep(ctx)
	if purpose != "" && left.Purpose == purpose {
		if isDone, err := left.isDone(ctx); isDone || err != nil {
			return isDone, err
		}
	}
	_, err = left.settle(ctx)
	return false, errors.WithMessage(err, "taking back what an earlier run has left unfinished")
}

// sweep removes the temporary files of the documents that a dead run was writing.
func (j *journal) sweep(ctx context.Context) {
	store := j.target.Store
	if !store.Capabilities(j.folder).Locks {
		return
	}
	for _, e := range j.Entries {
		if e.Interim != nil {
			store.Sweep(ctx, j.nameOf(e.Path))
		}
	}
}

// admit refuses a journal that names what this run could not write itself. It may have come from anyone.
func (j *journal) admit() error {
	names := []string{j.hidden(journalPrefix)}
	for _, e := range j.Entries {
		names = append(names, j.nameOf(e.Path), j.keptName(j.nameOf(e.Path)))
	}
	for _, folder := range j.Folders {
		names = append(names, j.nameOf(folder))
	}
	return Each(names, j.target.Place.Admit)
}

// changed returns the entries whose files it writes.
func (j *journal) changed() []*entry {
	return slices.DeleteFunc(slices.Clone(j.Entries), func(e *entry) bool { return !e.changes() })
}

// isDone reports whether the last file has its name.
func (j *journal) isDone(ctx context.Context) (bool, error) {
	entries := j.changed()
	if len(entries) == 0 {
		return false, nil
	}
	return j.isNew(ctx, entries[len(entries)-1])
}

// settle takes the commit back unless it has come to its end, and then clears it away.
func (j *journal) settle(ctx context.Context) (isDone bool, err error) {
	isDone, err = j.isDone(ctx)
	if err == nil && !isDone {
		err = j.takeBack(ctx)
	}
	if err == nil {
		j.clear(ctx)
	}
	return isDone, err
}

func (j *journal) isNew(ctx context.Context, e *entry) (bool, error) {
	state, err := j.target.Place.Look(ctx, j.nameOf(e.Path))
	return state.Exists && state.Mark == e.Mark, err
}

func (j *journal) isInterim(ctx context.Context, e *entry) (bool, error) {
	if e.Interim == nil {
		return false, nil
	}
	text, err := j.readFile(ctx, j.nameOf(e.Path), len(e.Interim)+1)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil && bytes.Equal(text, e.Interim), err
}

// test says whether a step is still to be taken for an entry.
type test func(context.Context, *entry) (bool, error)

// takeBack can be killed and repeated: after each of its changes, the documents name files that suit them.
func (j *journal) takeBack(ctx context.Context) error {
	place := j.target.Place
	entries := j.changed()
	isReplaced, err := j.testOfMedia(ctx)
	if err != nil {
		return err
	}
	detour := func(e *entry, name string) error { return place.Write(ctx, name, e.Interim) }
	restore := func(_ *entry, name string) error { return place.Copy(ctx, j.keptName(name), name) }
	remove := func(_ *entry, name string) error { return place.Remove(ctx, name) }
	for _, phase := range []struct {
		role  role
		isDue test
		do    func(e *entry, name string) error
	}{
		{detouredDocument, j.isNew, detour},
		{replacedMedia, isReplaced, restore},
		{replacedDocument, j.isNew, restore},
		{detouredDocument, j.isInterim, restore},
		{addedDocument, j.isNew, remove},
		{addedMedia, j.isNew, remove},
	} {
		own := slices.DeleteFunc(slices.Clone(entries), func(e *entry) bool { return e.role() != phase.role })
		err := Each(own, func(e *entry) error {
			isDue, err := phase.isDue(ctx, e)
			if isDue {
				err = phase.do(e, j.nameOf(e.Path))
			}
			return errors.WithMessage(err, e.Path)
		})
		if err != nil {
			return err
		}
		place.Persist(j.foldersOf(own))
	}
	for _, folder := range slices.Backward(j.Folders) {
		_ = place.Remove(ctx, j.nameOf(folder)) // another's files may be in it by now
	}
	return nil
}

// testOfMedia returns what tells the media that are to be put back. Marks are lost if the folder has been copied since.
// But while a document names the old copies, those are the presentation, whatever is under their names.
func (j *journal) testOfMedia(ctx context.Context) (test, error) {
	hasCopy := func(ctx context.Context, e *entry) (bool, error) {
		if !backend.IsSegmentName(e.Path) { // a journal may have come from anyone
			return j.isNew(ctx, e)
		}
		state, err := j.target.Place.Look(ctx, j.keptName(j.nameOf(e.Path)))
		return state.Exists, err
	}
	for _, e := range j.Entries {
		if isInterim, err := j.isInterim(ctx, e); isInterim || err != nil {
			return hasCopy, err
		}
	}
	return j.isNew, nil
}

func (j *journal) foldersOf(entries []*entry) (folders []string) {
	for _, e := range entries {
		folders = append(folders, j.target.Store.Dir(j.nameOf(e.Path)))
	}
	slices.Sort(folders)
	return slices.Compact(folders)
}

// clear removes the copies, which no document names any more, and then the journal.
func (j *journal) clear(ctx context.Context) {
	var errKept error
	if j.replacesAny() {
		errKept = j.target.Place.RemoveAll(ctx, j.hidden(keptPrefix))
	}
	if err := cmp.Or(errKept, j.target.Place.Remove(ctx, j.hidden(journalPrefix))); err != nil {
		j.target.Options.Warn.Printf(warning.TemporaryKept,
			"%s and %s could not be removed: %v", j.hidden(journalPrefix), j.hidden(keptPrefix), err)
	}
}
