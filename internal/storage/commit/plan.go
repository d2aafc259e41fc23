package commit

import (
	"context"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// ErrTakenOver is for a commit that has stalled for so long that another has taken it back.
var ErrTakenOver = fault.Mark(errors.New("another run has taken over the writing of it"), fault.ErrTransient)

// plan is one try at a commit.
type plan struct {
	Target
	journal *journal
	lock    Lock
	steps   []*step // in the order of their ranks
}

// step is one file's way into place.
type step struct {
	File
	*entry
	old State
}

// survey settles what is to be done with each file, and refuses what the options do not allow.
func (p *plan) survey(ctx context.Context, files []File) error {
	for _, file := range files {
		e := &entry{Path: p.journal.pathOf(file.Name)}
		p.journal.Entries = append(p.journal.Entries, e)
		p.steps = append(p.steps, &step{File: file, entry: e})
	}
	if err := Each(p.steps, func(s *step) error { return p.settle(ctx, s) }); err != nil {
		return err
	}
	return p.noteNewFolders(ctx)
}

func (p *plan) settle(ctx context.Context, s *step) (err error) {
	s.old, err = p.Place.Look(ctx, s.Name)
	if err != nil {
		return err
	}
	if strings.HasPrefix(s.Path, keptPrefix+p.journal.key+"/") {
		return errors.Errorf("%s is a copy that an interrupted run has made, and that run's journal is gone; "+
			"write the output to another folder", s.Path)
	}
	if s.old.Exists && s.Name != p.Main { // the main file may carry something besides its bytes
		if same, err := p.hasSameBytes(ctx, s); same || err != nil {
			return err
		}
	}
	if s.old.Exists || s.old.IsUnseen {
		if err := p.Options.Guard.Check(s.Name); err != nil {
			return err
		}
	}
	if s.old.Exists && !p.Options.Overwrite && !s.old.IsLeftover {
		return p.explainTaken(ctx, s)
	}
	s.Replaces = s.old.Exists
	s.Mark, err = p.Place.Ready(s.File, s.old)
	return err
}

// explainTaken advises -y only if that would help.
func (p *plan) explainTaken(ctx context.Context, s *step) error {
	if p.Options.Referee != nil && s.Name != p.Main {
		change := p.change()
		change.Replaced = []string{s.Name}
		if _, err := p.Options.Referee(ctx, change); err != nil {
			return err
		}
	}
	return errors.Wrap(backend.ErrExists, s.Path)
}

func (p *plan) change() backend.Change {
	change := backend.Change{
		Store: p.Store, Main: p.Main, Root: p.Options.Root,
		IsWhole: p.IsTree, KeepsPictures: p.IsTree && p.Options.InPlace,
	}
	for _, s := range p.steps {
		change.Names = append(change.Names, s.Name)
	}
	return change
}

func isSameVersion(a, b backend.Version) bool {
	return a.Size == b.Size && a.Modified == b.Modified && a.ETag == b.ETag
}

func errChanged(path string) error {
	err := errors.Errorf("%s has changed during the run, and so all is left as it is; try again", path)
	return fault.Mark(err, fault.ErrTransient)
}

// folders returns those of the files, each once.
func (p *plan) folders(leastRank int) (folders []string) {
	for _, s := range p.steps {
		if p.rank(s.Name) >= leastRank {
			folders = append(folders, p.Store.Dir(s.Name))
		}
	}
	slices.Sort(folders)
	return slices.Compact(folders)
}

func (p *plan) noteNewFolders(ctx context.Context) error {
	if p.Store.Capabilities(p.Main).Remote {
		return nil
	}
	for _, folder := range p.folders(media) {
		for ; folder != p.Store.Dir(folder); folder = p.Store.Dir(folder) {
			exists, err := p.Store.IsFolder(ctx, folder)
			if err != nil {
				return err
			}
			if exists {
				break
			}
			p.journal.Folders = append(p.journal.Folders, p.journal.pathOf(folder))
		}
	}
	slices.Sort(p.journal.Folders)
	p.journal.Folders = slices.Compact(p.journal.Folders)
	return nil
}

// announce writes the journal, and returns that of another commit which wants one of its names, or nil.
func (p *plan) announce(ctx context.Context) (*journal, error) {
	if err := p.journal.write(ctx); err != nil {
		return nil, err
	}
	changes := map[string]bool{}
	for _, s := range p.steps {
		changes[s.Name] = s.changes()
	}
	folders := append(p.folders(document), p.journal.folder, p.Store.Dir(p.journal.folder))
	slices.Sort(folders)
	for _, folder := range slices.Compact(folders) {
		others, err := p.journal.othersIn(ctx, folder)
		if err != nil {
			return nil, err
		}
		for _, other := range others {
			clashes := func(e *entry) bool {
				weChange, isShared := changes[other.nameOf(e.Path)]
				return isShared && (weChange || e.changes())
			}
			if slices.ContainsFunc(other.Entries, clashes) {
				return other, nil
			}
		}
	}
	return nil, nil
}

// keepOld asks the referee, and copies what is to be replaced. Nothing that a reader sees has changed when it returns.
func (p *plan) keepOld(ctx context.Context) error {
	change := p.change()
	change.Kept = p.journal.keptName
	for _, s := range p.steps {
		if s.Replaces {
			change.Replaced = append(change.Replaced, s.Name)
		}
	}
	kept := change.Replaced
	if p.Options.Referee != nil && len(change.Replaced) > 0 {
		detour, err := p.Options.Referee(ctx, change)
		if err != nil {
			return err
		}
		kept = slices.Concat(kept, detour.Files)
		if err := p.noteDetour(ctx, detour); err != nil {
			return err
		}
		for name := range detour.Documents {
			kept = append(kept, name)
		}
	}
	slices.Sort(kept)
	kept = slices.Compact(kept)
	err := Each(kept, func(name string) error {
		err := p.Place.Copy(ctx, name, p.journal.keptName(name))
		if errors.Is(err, os.ErrNotExist) { // it did not play before either, or the next check tells
			return nil
		}
		return errors.WithMessagef(err, "keeping the old %s", p.journal.pathOf(name))
	})
	if err != nil {
		return err
	}
	p.Place.Persist(p.journal.keptFolders(kept))
	return p.checkUnchanged(ctx)
}

// noteDetour puts its documents in the journal. One that was to be left alone must now be written.
func (p *plan) noteDetour(ctx context.Context, detour backend.Detour) (err error) {
	if len(detour.Documents) == 0 {
		return nil
	}
	for _, s := range p.steps {
		s.Interim = detour.Documents[s.Name]
		if s.Interim != nil && !s.changes() {
			s.Replaces = true
			s.Mark, err = p.Place.Ready(s.File, s.old)
			if err != nil {
				return err
			}
		}
	}
	return p.journal.write(ctx)
}

// checkUnchanged finds a writer that has come since a file was read, or else since the survey.
func (p *plan) checkUnchanged(ctx context.Context) error {
	expected := p.Options.Read.All()
	for _, s := range p.steps {
		if _, wasRead := expected[s.Path]; s.old.Exists && !wasRead {
			expected[s.Path] = s.old.Version
		}
	}
	return Each(slices.Sorted(maps.Keys(expected)), func(path string) error {
		now, err := p.Place.Look(ctx, p.journal.nameOf(path))
		if err == nil && !isSameVersion(now.Version, expected[path]) {
			return errChanged(path)
		}
		return err
	})
}

// replace gives the files their names.
func (p *plan) replace(ctx context.Context) error {
	steps := slices.DeleteFunc(slices.Clone(p.steps), func(s *step) bool { return !s.changes() })
	if len(steps) == 0 {
		return nil
	}
	detour := func(s *step) error { return p.Place.Write(ctx, s.Name, s.Interim) }
	put := func(s *step) error {
		err := p.Place.Put(ctx, s.File, s.Replaces || (s.old.IsUnseen && p.Options.Overwrite))
		switch {
		case errors.Is(err, backend.ErrExists) && p.Options.Overwrite: // it has appeared since the survey
			return errChanged(s.Path)
		case s.Name == p.Main:
			return err
		}
		return errors.WithMessage(err, s.Path)
	}
	last := len(steps) - 1
	documents := slices.IndexFunc(steps, func(s *step) bool { return p.rank(s.Name) > media || s == steps[last] })
	for _, phase := range []struct {
		steps []*step
		do    func(*step) error
	}{
		{slices.DeleteFunc(slices.Clone(steps), func(s *step) bool { return s.Interim == nil }), detour},
		{steps[:documents], put},
		{steps[documents:last], put},
		{steps[last:], put},
	} {
		if len(phase.steps) == 0 {
			continue
		}
		if err := p.lock.Check(ctx); err != nil {
			return err
		}
		if err := Each(phase.steps, phase.do); err != nil {
			return err
		}
		p.Place.Persist(p.folders(media))
	}
	return nil
}

// undo takes back what has been done before a failure, and returns that, unless all has been done after all.
func (p *plan) undo(ctx context.Context, failure error) error {
	err := failure
	if !errors.Is(failure, fault.ErrStalled) { // each further request would wait as long again
		err = p.lock.Check(ctx)
	}
	if errors.Is(err, ErrTakenOver) {
		return err
	}
	isDone := false
	if err == nil {
		isDone, err = p.journal.settle(ctx)
	}
	switch {
	case err != nil:
		return fault.Hint(failure, "what was there still plays, and the next run for this output tidies up")
	case isDone: // only the answer to the last request was lost
		return nil
	}
	return failure
}
