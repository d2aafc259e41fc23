// Package job describes one piece of work, and runs it. A batch and a farm both use it.
package job

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"maps"
	"slices"

	"github.com/pkg/errors"
	"github.com/spf13/pflag"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/policy"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
)

// Version is that of the JSON forms of Job and Result, and of the record beside a finished output.
const Version = 1

// Operation is what a job does: the command of the same name.
type Operation string

// The operations.
const (
	Insert  Operation = "insert"
	Strip   Operation = "strip"
	Repair  Operation = "repair"
	Extract Operation = "extract"
	Verify  Operation = "verify"
)

// Operations lists them all.
var Operations = []Operation{Insert, Strip, Repair, Extract, Verify}

// Check refuses an operation that is none of them.
func (o Operation) Check() error {
	if !slices.Contains(Operations, o) {
		return errors.Errorf("%q is not one of insert, strip, repair, extract and verify", o)
	}
	return nil
}

// Flags is options as they are on the command line: by each flag's long name, its values in order.
type Flags map[string][]string

// Job is one input, and what is to be made of it.
type Job struct {
	Version   int       `json:"version"`
	Operation Operation `json:"op"`
	In        string    `json:"in"`
	Out       string    `json:"out,omitempty"` // a verification has none
	Flags     Flags     `json:"options,omitempty"`
}

// Decode reads a job from JSON. The version comes first, because the rest may have another form in another version.
func Decode(data []byte) (j Job, err error) {
	err = json.Unmarshal(data, &j)
	if j.Version != 0 && j.Version != Version {
		return j, fault.Usage(errVersion(j.Version))
	}
	return j, fault.Usage(errors.Wrap(err, "the job is not readable"))
}

func errVersion(version int) error {
	return errors.Errorf("the job is of version %d, and this program reads version %d", version, Version)
}

// ID returns a name that is the same for jobs that are the same.
func (j *Job) ID() string { return digest(j) }

func digest[T Job | *Job | []identity](value T) string {
	text, _ := json.Marshal(value) // these types have nothing that cannot be encoded
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:16])
}

// Settings is a job's flags, parsed.
type Settings struct {
	media.Options
	Format report.Format // of the rows that an extraction writes
	Check  bool          // the output is verified before it gets its name
	// PolicyFile names a policy. Once that is loaded, the Gate judges an output.
	PolicyFile string
	Gate       *media.Options

	flags *pflag.FlagSet // that are bound to them
}

// FlagSet returns the flags that an operation takes, bound to the settings.
func (o Operation) FlagSet(s *Settings) *pflag.FlagSet {
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	o.AddFlags(set, s)
	return set
}

// AddFlags adds them to a set.
func (o Operation) AddFlags(set *pflag.FlagSet, s *Settings) {
	const check = "read the output back, and check it before it gets its name"
	s.flags = set
	if o != Strip && o != Extract {
		set.StringVar(&s.PolicyFile, policy.Flag, "", o.policyUsage())
	}
	switch o {
	case Insert:
		flags.Insert(set, &s.Options)
		set.BoolVar(&s.Check, "verify", false, check)
	case Strip:
		flags.Strip(set, &s.Options)
		set.BoolVar(&s.Check, "verify", false, check)
	case Repair:
		flags.Repair(set, &s.Options)
		set.BoolVar(&s.Check, "verify", false, check)
	case Extract:
		s.Format = report.CSV
		flags.Text(set, &s.Format, "format", "`FORM` of the rows: csv, jsonl or table")
		set.BoolVarP(&s.Overwrite, "overwrite", "y", false, "replace existing outputs")
		flags.Read(set, &s.Options)
		flags.Objects(set, &s.S3)
	case Verify:
		flags.Verify(set, &s.Options)
		set.BoolVar(&private.Of(&s.Options).MayBeUncheckable, FoundByContent, false, "")
		set.Lookup(FoundByContent).Hidden = true
	}
}

// FoundByContent is the flag of a job that verifies a file which a folder has under no name of media. If that cannot be
// checked, it is a finding and no failure.
const FoundByContent = "found-by-content"

// Settings checks a job and parses its flags, without touching any file. Every error is one of usage.
func (j *Job) Settings() (*Settings, error) {
	s, err := j.parse()
	return s, fault.Usage(err)
}

func (j *Job) parse() (*Settings, error) {
	switch {
	case j.Version != Version:
		return nil, errVersion(j.Version)
	case j.Operation.Check() != nil:
		return nil, j.Operation.Check()
	case j.In == "":
		return nil, errors.New("the job has no input")
	case (j.Out == "") != (j.Operation == Verify):
		return nil, errors.New("insert, strip, repair and extract need an output, and verify takes none")
	case j.In == "-" || j.Out == "-":
		return nil, errors.New("a job cannot use standard input or output")
	}
	s := &Settings{}
	set := j.Operation.FlagSet(s)
	for _, name := range slices.Sorted(maps.Keys(j.Flags)) {
		flag := set.Lookup(name)
		if flag == nil {
			return nil, errors.Errorf("%s has no option %q", j.Operation, name)
		}
		for _, value := range j.Flags[name] {
			if err := flag.Value.Set(value); err != nil {
				return nil, errors.WithMessagef(err, "%s %q", name, value)
			}
			flag.Changed = true
		}
	}
	if slices.ContainsFunc(s.Files(), func(path *string) bool { return *path == "-" }) {
		return nil, errors.New("a job cannot use standard input")
	}
	if j.Operation == Insert {
		return s, s.CheckInsert()
	}
	return s, s.CheckPolicy()
}

func (s *Settings) storage() storage.Config { return flags.Storage(&s.Options) }

// Storage returns what the flags say of storage, which is the same for every operation.
func (f Flags) Storage() storage.Config {
	s := &Settings{}
	set := Insert.FlagSet(s)
	for name, values := range f {
		for _, value := range values {
			_ = set.Set(name, value) // what is wrong is told when a job is parsed
		}
	}
	return s.storage()
}
