package policy

import (
	"context"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/pflag"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
)

// Flag is the name of the flag that names one.
const Flag = "policy"

var (
	// commandKeys are the flags that the verify command has and a job lacks. All but the first say only how to report.
	commandKeys = []string{"sequence", "json", "html", "junit", "overwrite", "jobs", "metrics", "status-every", "quiet"}
	// fileKeys name what is read, and so are relative to the policy's folder.
	fileKeys = []string{"against", "init", "leap-seconds", "media-ca"}
	// sharedKeys say what a count means, and so must be the same for writing an output and for reading it back.
	sharedKeys = []string{"scale", "leap-seconds"}
)

// Policy is a file that has been read.
type Policy struct {
	name    string
	entries []entry
}

// Read reads a policy, and refuses a key that is no flag of verify.
func Read(ctx context.Context, config storage.Config, name string) (*Policy, error) {
	known := slices.Clone(commandKeys)
	verifyFlags(&media.Options{}).VisitAll(func(flag *pflag.Flag) { known = append(known, flag.Name) })
	var mistake error // in what was read, as against a failure to read
	entries, err := storage.ReadText(ctx, config, name, func(text io.Reader) (entries []entry, _ error) {
		entries, mistake = parse(text)
		return entries, mistake
	})
	if mistake != nil {
		return nil, fault.Usage(err)
	} else if err != nil {
		return nil, err
	}
	p := &Policy{name: name, entries: entries}
	for _, e := range entries {
		if !slices.Contains(known, e.key) {
			err := errors.Errorf("there is no key %.60q; the nearest is %s", e.key, flags.Nearest(e.key, known))
			return nil, p.refuse(e, err)
		}
	}
	return p, nil
}

func verifyFlags(options *media.Options) *pflag.FlagSet {
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.Verify(set, options)
	return set
}

func (p *Policy) refuse(e entry, why error) error {
	return fault.Usage(fault.InFile(p.name, errors.WithMessagef(why, "line %d", e.line)))
}

// Apply gives their values to those flags of a set that have not been given one. The set is bound to the options.
// A code that has been given a severity keeps it.
func (p *Policy) Apply(set *pflag.FlagSet, options *media.Options) error {
	rules := &options.Policy
	given := rules.Severities
	rules.Severities = nil
	for _, e := range p.entries {
		if flag := set.Lookup(e.key); flag != nil && (!flag.Changed || flags.IsGrade(e.key)) {
			if err := p.set(flag, e); err != nil {
				return err
			}
		}
	}
	if rules.Severities == nil {
		rules.Severities = given
	}
	maps.Copy(rules.Severities, given)
	rules.Binding = true
	return fault.InFile(p.name, options.CheckPolicy())
}

func (p *Policy) set(flag *pflag.Flag, e entry) error {
	if len(e.values) != 1 && !flags.IsRepeatable(flag) {
		return p.refuse(e, errors.Errorf("%s takes one value", e.key))
	}
	if slices.Contains(e.values, "") || (len(e.values) == 0 && !flags.IsGrade(e.key)) {
		return p.refuse(e, errors.Errorf("%s is empty", e.key))
	}
	for _, value := range e.values {
		isRelative := storage.IsLocal(value) && !filepath.IsAbs(value)
		if slices.Contains(fileKeys, e.key) && isRelative && p.name != "-" {
			value = storage.Resolve(storage.Dir(p.name), value)
		}
		if err := flag.Value.Set(value); err != nil {
			if flag.NoOptDefVal != "" {
				err = errors.New("it is neither true nor false")
			}
			return p.refuse(e, errors.WithMessagef(err, "%s = %.80q", e.key, fault.MaskName(value)))
		}
	}
	return nil
}

// WantsSequence reports whether it asks for a check that takes all the files at once.
func (p *Policy) WantsSequence() bool {
	return slices.ContainsFunc(p.entries, func(e entry) bool {
		isOn, _ := strconv.ParseBool(strings.Join(e.values, "")) // verify refuses what is neither
		return e.key == "sequence" && isOn
	})
}

// Gate returns the options by which the output of a command is judged, whose flags are in a set. The keys that say how
// a delivery is read do not concern an output.
func (p *Policy) Gate(command *pflag.FlagSet) (*media.Options, error) {
	var all media.Options
	if err := p.Apply(verifyFlags(&all), &all); err != nil {
		return nil, err
	}
	if all.Policy.RequireCoverage && all.Against == "" { // before the output is made, and not after
		return nil, fault.Usage(fault.InFile(p.name, errors.New("require-coverage needs the key against")))
	}
	for _, e := range p.entries {
		if flag := command.Lookup(e.key); slices.Contains(sharedKeys, e.key) && flag != nil && !flag.Changed {
			if err := p.set(flag, e); err != nil {
				return nil, err
			}
		}
	}
	return &media.Options{
		Policy:          all.Policy,
		Strict:          all.Strict,
		Tolerance:       all.Tolerance,
		RequireTimecode: all.RequireTimecode,
		KLVChecksum:     all.KLVChecksum,
		KLVStream:       all.KLVStream,
		Against:         all.Against,
		MoreAgainst:     all.MoreAgainst,
		AllowUnsourced:  all.AllowUnsourced,
		Match:           all.Match,
		Offset:          all.Offset,
		SourceStreams:   all.SourceStreams,
	}, nil
}

// Rejects reports whether the error of a verification is the delivery's fault, under a policy that is to accept or
// reject it. The report then has it as a finding.
func Rejects(options *media.Options, err error) bool {
	isOfTheRun := errors.Is(err, media.ErrUsage) || errors.Is(err, media.ErrTransient) ||
		errors.Is(err, context.Canceled)
	return err != nil && options.Policy.IsBinding() && !isOfTheRun
}
