package job

import (
	"maps"
	"slices"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/policy"
	"github.com/mispstamp/mispstamp/internal/source"
)

// This file knows which of a job's flags name other files to read.

// fileFlags returns, by the name of each flag that may name any, the settings of those that it does name.
func (s *Settings) fileFlags() map[string][]*string {
	files := map[string][]*string{
		"add-klv":      named(&s.AddKLV, s.MoreKLV),
		"against":      named(&s.Against, s.MoreAgainst),
		"init":         named(&s.Init, nil),
		"leap-seconds": named(&s.LeapSeconds, nil),
		"media-ca":     named(&s.MediaCA, nil),
		policy.Flag:    named(&s.PolicyFile, nil),
	}
	if s.Gate != nil {
		files["against"] = named(&s.Gate.Against, s.Gate.MoreAgainst)
	}
	for _, kind := range source.Kinds {
		if kind.File != nil {
			files[kind.Flag] = named(kind.File(&s.Source), s.Source.More)
		}
	}
	return files
}

func named(first *string, more []string) []*string {
	if *first == "" {
		return nil
	}
	all := []*string{first}
	for i := range more {
		all = append(all, &more[i])
	}
	return all
}

// Files returns the options that are set and name another file to read. The record of an output depends on their order.
func (s *Settings) Files() (paths []*string) {
	files := s.fileFlags()
	for _, flag := range slices.Sorted(maps.Keys(files)) {
		paths = append(paths, files[flag]...)
	}
	return paths
}

// Paths returns the Files, and the chapters of the input's recording. Those are no Files, since other jobs may stamp
// them in place meanwhile, which changes nothing that is read of them.
func (s *Settings) Paths() []*string {
	paths := s.Files()
	for i := range s.Source.Chapters {
		paths = append(paths, &s.Source.Chapters[i])
	}
	return paths
}

// Inputs returns the names of all that a job with these settings reads.
func (s *Settings) Inputs(in string) []string {
	names := []string{in}
	for _, path := range s.Files() {
		names = append(names, *path)
	}
	return names
}

// MapFiles returns the job with every name of a file replaced.
func (j *Job) MapFiles(change func(name string) string) Job {
	mapped := *j
	mapped.In = change(j.In)
	mapped.Flags = maps.Clone(j.Flags)
	if j.Out != "" {
		mapped.Out = change(j.Out)
	}
	for _, name := range append(slices.Collect(maps.Keys(new(Settings).fileFlags())), source.ChapterFlag) {
		values := slices.Clone(j.Flags[name])
		for i, value := range values {
			if NamesFile(name, value) {
				values[i] = change(value)
				mapped.Flags[name] = values
			}
		}
	}
	return mapped
}

// File returns the last value of a flag, and whether that names a file.
func (f Flags) File(name string) (string, bool) {
	values := f[name]
	if len(values) == 0 {
		return "", false
	}
	last := values[len(values)-1]
	return last, NamesFile(name, last)
}

// NamesFile reports whether a value of a flag that may name a file does.
func NamesFile(flag, value string) bool {
	kind := source.ByFlag(flag)
	isSwitch := kind != nil && kind.Switch && (value == "true" || value == "false")
	isKeyword := flag == "add-klv" && value == flags.Stamps
	return value != "" && !isSwitch && !isKeyword
}
