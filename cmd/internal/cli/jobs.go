package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/cmd/internal/batch"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/policy"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/pkg/errors"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// jobSource is the arguments that batch and farm submit share: those that say what the jobs are, and where their
// results go.
type jobSource struct {
	*app
	manifest  string
	extension string
	apart     bool
	shard     batch.Shard
	report    string
	dryRun    bool
	documents documents      // of a verification
	given     job.Flags      // for the jobs of a folder
	storage   storage.Config // by the jobs' flags, for the report
}

// recorded is a flag that also keeps what it was given, for the jobs to carry.
type recorded struct {
	pflag.Value
	name string
	into job.Flags
}

func (r recorded) Set(value string) error {
	r.into[r.name] = append(r.into[r.name], value)
	return r.Value.Set(value)
}

func addJobFlags(command *cobra.Command, operation job.Operation) job.Flags {
	given := job.Flags{}
	set := operation.FlagSet(&job.Settings{})
	set.SortFlags = false
	command.Flags().SortFlags = false
	set.VisitAll(func(flag *pflag.Flag) {
		flag.Value = recorded{flag.Value, flag.Name, given}
		command.Flags().AddFlag(flag)
	})
	return given
}

// attach makes a command take a manifest, or else have a subcommand for each operation on a folder.
func (s *jobSource) attach(parent *cobra.Command, do func(context.Context, *batch.Plan) error) {
	finish := func(ctx context.Context, plan *batch.Plan, err error) error {
		if err == nil {
			err = plan.Check()
		}
		if err == nil && s.report != "" {
			err = plan.CheckReport(s.report, s.manifest)
		}
		if err == nil {
			err = plan.CheckPolicies(ctx)
		}
		if err != nil {
			return err
		}
		plan.Keep(s.shard)
		return do(ctx, plan)
	}
	shared := parent.PersistentFlags()
	shared.Func("shard", "take only share `I/N` of the jobs, with I from 0 to N-1", s.shard.Set)
	shared.StringVar(&s.report, "report", "", "also write the results to `FILE` as CSV, replacing it")
	shared.BoolVar(&s.dryRun, "dry-run", false, "only list what would be done")
	parent.Flags().StringVar(&s.manifest, "manifest", "",
		"take the jobs from `FILE`, in CSV or JSON Lines; the flags below are their defaults")
	defaults := addJobFlags(parent, job.Insert)
	parent.Args = func(_ *cobra.Command, args []string) error {
		if len(args) > 0 || s.manifest == "" {
			return errors.New(
				"name one of insert, strip, repair, extract and verify with its folders, or give --manifest")
		}
		return nil
	}
	parent.RunE = func(command *cobra.Command, _ []string) error {
		s.storage = defaults.Storage()
		plan, err := batch.ReadManifest(command.Context(), s.manifest, defaults)
		return finish(command.Context(), plan, err)
	}
	for _, operation := range job.Operations {
		folders := []string{"IN_DIR", "OUT_DIR"}
		if operation == job.Verify {
			folders = folders[:1]
		}
		command := &cobra.Command{
			Use: string(operation) + " " + strings.Join(folders, " "), Args: takesAfterSwitches(folders...),
			Short: "Run " + string(operation) + " on every media file below a folder",
		}
		given := addJobFlags(command, operation)
		if operation == job.Verify {
			s.documents.addFlags(command.Flags())
		} else {
			command.Flags().
				StringVar(&s.extension, "ext", "", "give the outputs this `EXTENSION`, and so this container")
		}
		if operation == job.Insert {
			command.Flags().BoolVar(&s.apart, "no-chapters", false, "take no files for the chapters of one recording")
		}
		command.RunE = func(command *cobra.Command, args []string) error {
			s.storage = given.Storage()
			s.given = given
			if operation == job.Verify {
				s.takeSourcesFromPolicy(command.Context())
			}
			tree := batch.Tree{Operation: operation, In: args[0], Out: append(args, "")[1], Flags: given}
			tree.Apart = s.apart
			if s.extension != "" {
				tree.Extension = "." + strings.TrimPrefix(s.extension, ".")
			}
			plan, err := tree.Plan(command.Context())
			if err == nil && len(plan.Entries) == 0 {
				s.console.warn(args[0] +
					": no file in it is media by its name; is it the right folder, and is it mounted?")
				err = s.rejectEmpty(command.Context(), &tree)
			} else if err == nil {
				s.warnOfTimes(&tree, plan)
			}
			if err == nil && operation == job.Verify {
				s.rejectRefused(command.Context(), plan)
			}
			return finish(command.Context(), plan, err)
		}
		parent.AddCommand(command)
	}
}

// warnOfTimes says where the files of a folder may not get the times that are meant.
func (s *jobSource) warnOfTimes(tree *batch.Tree, plan *batch.Plan) {
	for _, text := range plan.Warnings {
		s.console.warn(text)
	}
	what := "files"
	if plan.LaterChapters > 0 {
		what = "recordings"
	}
	if flag := tree.SharedTimes(plan); flag != "" {
		s.console.warn(fmt.Sprintf("all %d %s get the same times from %s; to give each its own, "+
			"list them in a manifest", len(plan.Entries)-plan.LaterChapters, what, flag))
	}
}

// settings returns what a verification of a folder has been told, with its policy.
func (s *jobSource) settings(ctx context.Context) (*job.Settings, error) {
	settings, err := (&job.Job{Version: job.Version, Operation: job.Verify, In: "IN", Flags: s.given}).Settings()
	if err != nil {
		return nil, err
	}
	return settings, settings.LoadPolicy(ctx, job.Verify, nil)
}

// takeSourcesFromPolicy makes a flag of them, because a folder is paired with the inputs before there are jobs.
// A policy that cannot be read is refused later, unless it is only where the workers are.
func (s *jobSource) takeSourcesFromPolicy(ctx context.Context) {
	settings, err := s.settings(ctx)
	if err == nil && settings.Against != "" && s.given["against"] == nil {
		s.given["against"] = append([]string{settings.Against}, settings.MoreAgainst...)
	}
}

// rejectEmpty fails a folder with nothing in it, if it is a delivery that a policy judges.
func (s *jobSource) rejectEmpty(ctx context.Context, tree *batch.Tree) error {
	if tree.Operation != job.Verify {
		return nil
	}
	settings, err := s.settings(ctx)
	if err == nil && settings.Policy.IsBinding() {
		s.status = max(s.status, fault.NotVerified)
		nothing := delivered{name: tree.In, refusal: errNothingDelivered}
		s.documents.add(new(verifyOne(ctx, nothing, settings.Options).report))
	}
	return err
}

// rejectRefused holds it against a delivery, under a policy, that some of it cannot even be opened or paired.
func (s *jobSource) rejectRefused(ctx context.Context, plan *batch.Plan) {
	settings, err := s.settings(ctx)
	if err != nil { // it is refused later
		return
	}
	for i := range plan.Entries {
		if e := &plan.Entries[i]; policy.Rejects(&settings.Options, e.Refusal) {
			e.Refusal = fault.Hint(fault.ErrNotVerified, e.Refusal.Error())
		}
	}
}

// tally runs produce, and reports the results that it gives, also if it is interrupted. The exit status is that of the
// worst.
func (s *jobSource) tally(
	ctx context.Context, plan *batch.Plan, produce func(finished func(job.Result) error) error,
) (err error) {
	var file storage.Text
	var sheet io.Writer
	if s.report != "" {
		if file, err = storage.CreateText(context.WithoutCancel(ctx), s.storage, s.report, true); err != nil {
			return fault.InFile(s.report, err)
		}
		defer file.Discard()
		sheet = file
	}
	defer s.documents.discard()
	if s.documents.areWanted() {
		if err := s.documents.create(context.WithoutCancel(ctx), s.storage, true, plan.Reads()); err != nil {
			return err
		}
	}
	tally := batch.NewTally(s.console.beside(s.stdout), sheet)
	err = produce(func(result job.Result) error {
		for _, warning := range result.Warnings {
			s.console.warn(warning)
		}
		if result.Error != "" {
			s.console.print(result.Error)
		}
		if s.documents.areWanted() {
			s.documents.add(new(result.Verdict()))
		}
		return tally.Add(result)
	})
	s.status = max(s.status, tally.Worst)
	s.console.inform(tally.Summary(plan.NotMedia))
	if err == nil && s.documents.areWanted() && !s.dryRun { // a part of the verdicts might pass for all
		err = s.writeDocuments(ctx)
	}
	if file == nil {
		return err
	}
	errReport := tally.Flush()
	if errReport == nil {
		errReport = file.Commit()
	}
	return cmp.Or(fault.InFile(s.report, errReport), err)
}

func (s *jobSource) writeDocuments(ctx context.Context) error {
	settings, err := s.settings(ctx)
	if err != nil {
		return err
	}
	slices.SortFunc(s.documents.reports, func(a, b *verify.Report) int { return strings.Compare(a.File, b.File) })
	return s.documents.write(settings, false)
}
