// Package batch makes lists of jobs from folders and manifests, and runs them in one process.
package batch

import (
	"cmp"
	"context"
	"maps"
	"os"
	"slices"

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
	Apart     bool   // no files are taken for the chapters of one recording
}

// paired describes the flags that may name a folder, whose files go with the inputs.
var paired = append(slices.Clone(source.Kinds), inputs.Against,
	&source.Kind{Flag: "add-klv", Suits: source.ByFlag("from-klv").Suits})

// Plan returns a job for each presentation, and for each other file that is media by its name. A verification also
// takes video by its content.
func (t Tree) Plan(ctx context.Context) (*Plan, error) {
	config := t.Flags.Storage()
	listing, err := t.list(ctx, config)
	if err != nil {
		return nil, err
	}
	if t.Operation == job.Extract && t.Extension == "" {
		format, _ := t.Flags.File("format")
		t.Extension = map[string]string{"": ".csv", "csv": ".csv", "jsonl": ".jsonl", "table": ".txt"}[format]
	}
	plan := &Plan{NotMedia: len(listing.Others)}
	partners, err := t.pairing(ctx, config)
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
		if in.IsFoundByContent {
			entry.Flags[job.FoundByContent] = []string{"true"}
		}
		if t.Out != "" {
			entry.Out = storage.Join(t.Out, name)
		}
		if t.Out != "" && t.Extension != "" {
			entry.Out = inputs.Stem(entry.Out) + t.Extension
		}
		for _, kind := range paired {
			if given := t.Flags[kind.Flag]; kind.Suits != nil && given != nil {
				entry.Flags[kind.Flag], err = partners.Resolve(ctx, given, name, kind)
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
	return plan, t.joinChapters(ctx, plan)
}

// list returns what is below the folder, and refuses a file.
func (t Tree) list(ctx context.Context, config storage.Config) (inputs.Folder, error) {
	errNoFolder := fault.Usage(fault.InFile(t.In, errors.New("it is not a folder")))
	if info, err := os.Stat(t.In); err == nil && !info.IsDir() {
		return inputs.Folder{}, errNoFolder
	}
	listing, err := inputs.List(ctx, config, t.In, t.earlierOutputs())
	if err == nil && t.Operation == job.Verify {
		err = listing.AddByContent(ctx, config, t.In)
	}
	if err != nil {
		return inputs.Folder{}, fault.InFile(t.In, err)
	}
	if len(listing.Inputs) == 0 { // only now is a server asked whether it is a file
		if object, _ := storage.VersionOf(ctx, config, t.In); object.ETag != "" {
			return inputs.Folder{}, errNoFolder
		}
	}
	return listing, nil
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

// pairing returns that for the flags which do name a folder.
func (t Tree) pairing(ctx context.Context, config storage.Config) (*inputs.Pairing, error) {
	partners := &inputs.Pairing{Storage: config}
	for _, kind := range paired {
		for _, name := range t.Flags[kind.Flag] {
			if kind.Suits == nil || !job.NamesFile(kind.Flag, name) {
				continue
			}
			if err := partners.Consider(ctx, name); err != nil {
				return nil, err
			}
		}
	}
	return partners, nil
}

// SharedTimes returns the flag that gives every recording of a plan the same times, or "".
func (t Tree) SharedTimes(plan *Plan) string {
	if len(plan.Entries)-plan.LaterChapters < 2 {
		return ""
	}
	list, hasList := t.Flags.File("from-list")
	start, hasStart := t.Flags.File("start")
	switch own, _ := plan.Entries[0].Flags.File("from-list"); {
	case start == "now" || start == "creation-time" || start == "name":
	case hasStart:
		return "--start"
	case hasList && own == list:
		return "--from-list"
	}
	return ""
}
