// Package batch makes lists of jobs from folders and manifests, and runs them in one process.
package batch

import (
	"cmp"
	"context"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/inputs"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// Tree describes the jobs that mirror one folder into another.
type Tree struct {
	Operation job.Operation
	In, Out   string // Out is "" for a verification
	Flags     job.Flags
	Extension string // for the outputs, with its dot; "" keeps each input's, or takes that of the rows' format
}

// paired describes the flags that may name a folder, whose files go with the inputs.
var paired = append(slices.Clone(source.Kinds), &source.Kind{Flag: "against", Suits: source.Video.Suits},
	&source.Kind{Flag: "add-klv", Suits: source.ByFlag("from-klv").Suits})

// Plan returns a job for each presentation, and for each other file that is media by its name.
func (t Tree) Plan(ctx context.Context) (*Plan, error) {
	errNoFolder := fault.Usage(fault.InFile(t.In, errors.New("it is not a folder")))
	if info, err := os.Stat(t.In); err == nil && !info.IsDir() {
		return nil, errNoFolder
	}
	config := t.Flags.Storage()
	listing, err := inputs.List(ctx, config, t.In, t.earlierOutputs())
	if err != nil {
		return nil, fault.InFile(t.In, err)
	}
	if len(listing.Inputs) == 0 { // only now is a server asked whether it is a file
		if object, _ := storage.VersionOf(ctx, config, t.In); object.ETag != "" {
			return nil, errNoFolder
		}
	}
	if t.Operation == job.Extract && t.Extension == "" {
		format, _ := t.Flags.File("format")
		t.Extension = map[string]string{"": ".csv", "csv": ".csv", "jsonl": ".jsonl", "table": ".txt"}[format]
	}
	plan := &Plan{NotMedia: listing.Others}
	partners := pairing{}
	folders, err := t.folders(ctx, config)
	if err != nil {
		return nil, err
	}
	for _, in := range listing.Inputs {
		name := in.Name
		entry := Entry{
			Key:          name,
			Size:         in.Size,
			presentation: in.Presentation,
			Job: job.Job{
				Version:   job.Version,
				Operation: t.Operation,
				In:        storage.Join(t.In, name),
				Flags:     maps.Clone(t.Flags),
			},
		}
		if t.Out != "" {
			entry.Out = storage.Join(t.Out, name)
		}
		if t.Out != "" && t.Extension != "" {
			entry.Out = stem(entry.Out) + t.Extension
		}
		for _, kind := range paired {
			if given := t.Flags[kind.Flag]; kind.Suits != nil && given != nil {
				entry.Flags[kind.Flag], err = partners.findAll(ctx, config, given, folders, name, kind)
				entry.Refusal = cmp.Or(entry.Refusal, err)
			}
		}
		entry.Refusal = cmp.Or(fault.InFile(entry.In, in.Unreadable), entry.Refusal)
		plan.Entries = append(plan.Entries, entry)
	}
	if t.Out != "" && t.Extension != "" {
		t.nameApart(plan.Entries)
	}
	t.refuseShared(plan.Entries)
	return plan, nil
}

// earlierOutputs returns the test for a name in the output folder if that is inside the input's, and else nil.
func (t Tree) earlierOutputs() func(name string) bool {
	in, out := Absolute(t.In), Absolute(t.Out)
	if _, isInside := storage.Below(in, out); t.Out == "" || !isInside {
		return nil
	}
	return func(name string) bool {
		_, isOutput := storage.Below(out, storage.Join(in, name))
		return isOutput
	}
}

// folders returns those values of the paired flags that do name a folder.
func (t Tree) folders(ctx context.Context, config storage.Config) (folders []string, err error) {
	for _, kind := range paired {
		for _, name := range t.Flags[kind.Flag] {
			if kind.Suits == nil || !job.NamesFile(kind.Flag, name) {
				continue
			}
			isFolder, err := storage.IsFolder(ctx, config, name)
			if err != nil {
				return nil, fault.InFile(name, err)
			}
			if isFolder {
				folders = append(folders, name)
			}
		}
	}
	return folders, nil
}

// SharedTimes returns the flag that gives every file of a plan the same times, or "".
func (t Tree) SharedTimes(plan *Plan) string {
	if len(plan.Entries) < 2 {
		return ""
	}
	list, hasList := t.Flags.File("from-list")
	start, hasStart := t.Flags.File("start")
	switch own, _ := plan.Entries[0].Flags.File("from-list"); {
	case start == "now" || start == "creation-time":
	case hasStart:
		return "--start"
	case hasList && own == list:
		return "--from-list"
	}
	return ""
}

func stem(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

// pairing knows, for each folder that has been read, its files by their stems.
type pairing map[string]map[string][]string

// findAll returns a flag's values with each folder replaced by its file for an input. Each must have one.
func (p pairing) findAll(
	ctx context.Context, config storage.Config, values, folders []string, name string, kind *source.Kind,
) (files []string, refusal error) {
	for _, value := range values {
		if slices.Contains(folders, value) {
			partner, err := p.find(ctx, config, value, name, kind)
			refusal = cmp.Or(refusal, err)
			value = partner
		}
		files = append(files, value)
	}
	return files, refusal
}

// find returns the file in a folder that goes with an input: that with the same relative name or, failing that, the
// only one of the right kind that has it with another extension, or with one more.
func (p pairing) find(
	ctx context.Context, config storage.Config, root, name string, kind *source.Kind,
) (string, error) {
	same := storage.Join(root, name)
	folder, base := filepath.Split(same)
	if p[folder] == nil {
		files, err := storage.Files(ctx, config, folder)
		if err != nil {
			return same, fault.InFile(folder, err)
		}
		p[folder] = map[string][]string{}
		for _, file := range files {
			p[folder][stem(file)] = append(p[folder][stem(file)], file)
		}
	}
	suits := suitsFor(base, kind)
	for _, key := range []string{base, stem(base)} {
		best := 1
		for _, file := range p[folder][key] {
			best = max(best, suits(file))
		}
		found := slices.DeleteFunc(slices.Clone(p[folder][key]), func(file string) bool { return suits(file) < best })
		switch {
		case slices.Contains(found, base):
			return same, nil
		case len(found) == 1:
			return storage.Join(folder, found[0]), nil
		case len(found) > 1:
			return same, errors.Errorf("--%s: both %s and %s in %s could go with it",
				kind.Flag, found[0], found[1], folder)
		}
	}
	return same, errors.Errorf("--%s: no file in %s goes with it", kind.Flag, folder)
}
