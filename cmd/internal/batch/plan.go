package batch

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mispstamp/mispstamp/cmd/internal/inputs"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/policy"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/pkg/errors"
)

// Plan is the jobs of a batch.
type Plan struct {
	Entries  []Entry
	NotMedia int // files that were passed over for their names

	LaterChapters int // inputs that go on from another
	Warnings      []string
}

// Entry is a job, before it is run or queued.
type Entry struct {
	job.Job
	Key     string // its name within the batch, which is the same on every machine
	Size    int64  // of an input that is an object, if a listing has told
	Refusal error  // why it cannot be run, if that is known already

	presentation *inputs.Presentation // nil unless a tree has found its input to be one
}

// Refused returns the result of an entry that has a Refusal.
func (e *Entry) Refused() job.Result {
	result := job.NewResult(&e.Job)
	result.Fail(e.Refusal)
	return result
}

// Absolute returns a path from the root, with the links in the part of it that exists resolved. A URL or an
// object stays as it is.
func Absolute(name string) string {
	name = storage.Path(name)
	if !storage.IsLocal(name) {
		return name
	}
	path, err := filepath.Abs(name)
	if err != nil {
		return name
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	} else if folder := filepath.Dir(path); folder != path {
		return filepath.Join(Absolute(folder), filepath.Base(path))
	}
	return path
}

// Check refuses a plan with bad options, or whose jobs would get in each other's way.
func (p *Plan) Check() error {
	writers := map[string]*Entry{}
	reads := make([][]*string, len(p.Entries))
	for i := range p.Entries {
		e := &p.Entries[i]
		settings, err := e.Settings()
		if err != nil {
			return err
		}
		reads[i] = append(settings.Files(), &e.In)
		if e.Out == "" {
			continue
		}
		out := Absolute(e.Out)
		if other := writers[out]; other != nil {
			return fault.Usage(errors.Errorf("both %s and %s would be written to %s",
				fault.MaskName(other.In), fault.MaskName(e.In), fault.MaskName(e.Out)))
		}
		writers[out] = e
	}
	for i, names := range reads {
		for _, name := range names {
			if writer := writers[Absolute(*name)]; writer != nil && writer != &p.Entries[i] {
				return fault.Usage(errors.Errorf("%s is an input of one job and the output of another, "+
					"and jobs run in any order", fault.MaskName(*name)))
			}
		}
	}
	return nil
}

// CheckReport refuses a report that would replace the manifest, or what a job reads or writes. Check must have passed.
func (p *Plan) CheckReport(report, manifest string) error {
	names := []string{manifest}
	path := Absolute(report)
	for i := range p.Entries {
		e := &p.Entries[i]
		if e.Out != "" && Absolute(e.Out) == path {
			return fault.Usage(errors.Errorf("both the report and %s would be written to %s",
				fault.MaskName(e.In), fault.MaskName(e.Out)))
		}
		settings, err := e.Settings()
		if err != nil {
			return err
		}
		names = append(names, settings.Inputs(e.In)...)
	}
	return storage.CheckNotInput(report, names...)
}

// Shard is one of several shares of a batch. The zero value is all of it.
type Shard struct{ index, count uint64 }

// Set takes a shard as I/N.
func (s *Shard) Set(text string) error {
	before, after, _ := strings.Cut(text, "/")
	index, errIndex := strconv.ParseUint(before, 10, 32)
	count, errCount := strconv.ParseUint(after, 10, 32)
	if errIndex != nil || errCount != nil || index >= count {
		return errors.New("it must be I/N, with I from 0 to N-1")
	}
	*s = Shard{index, count}
	return nil
}

// Keep leaves the jobs of one shard. A job's shard follows from its name alone, so that none is done twice or not at
// all if files arrive between the starts of two shards.
func (p *Plan) Keep(s Shard) {
	p.Entries = slices.DeleteFunc(p.Entries, func(e Entry) bool {
		sum := sha256.Sum256([]byte(e.Key))
		return s.count > 0 && binary.BigEndian.Uint64(sum[:])%s.count != s.index
	})
}

// Anchor makes every path absolute or, if it is under root and that is not "", relative to root.
func (p *Plan) Anchor(root string) {
	for i := range p.Entries {
		e := &p.Entries[i]
		e.Job = e.MapFiles(func(name string) string {
			if storage.IsURL(name) {
				return name
			}
			// The name itself is kept: a link's target may have another extension.
			if storage.IsLocal(name) {
				name = filepath.Join(Absolute(filepath.Dir(name)), filepath.Base(name))
			}
			if relative, ok := storage.Below(Absolute(root), name); root != "" && ok && filepath.IsLocal(relative) {
				return relative
			}
			return name
		})
	}
}

// Reads returns the names of all that the jobs read. The plan must have been checked.
func (p *Plan) Reads() (names []string) {
	for i := range p.Entries {
		if settings, err := p.Entries[i].Settings(); err == nil {
			names = append(names, settings.Inputs(p.Entries[i].In)...)
		}
	}
	return names
}

// CheckPolicies refuses a policy that is wrong, before each job would. One that is not here may be where workers are.
func (p *Plan) CheckPolicies(ctx context.Context) error {
	isChecked := map[string]bool{}
	for i := range p.Entries {
		e := &p.Entries[i]
		name, isNamed := e.Flags.File(policy.Flag)
		if !isNamed || isChecked[name] {
			continue
		}
		isChecked[name] = true
		settings, err := e.Settings()
		if err == nil {
			err = settings.LoadPolicy(ctx, e.Operation, nil)
		}
		if errors.Is(err, fault.ErrUsage) {
			return err
		}
	}
	return nil
}
