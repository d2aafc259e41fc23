package batch

import (
	"context"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/sheet"
	"github.com/pkg/errors"
	"github.com/spf13/pflag"
)

// The names that the three fixed columns may have. Every other column is a flag.
var (
	inColumns        = []string{"in", "input"}
	outColumns       = []string{"out", "output"}
	operationColumns = []string{"op", "operation", "command"}
	// For the other operations these mean something else than for insert, whose flags the defaults are.
	insertFlags = []string{"timecode", "tai", "out-format", "offset", "match", "source-stream"}
)

// remarkColumn matches the columns that are ignored. Any other that is unknown may be an option with a slip in it.
var remarkColumn = regexp.MustCompile(`^(#|note|comment|remark|version$)`)

// ReadManifest returns a job for each row of a manifest, whose paths are relative to its own folder.
// The defaults apply to each job whose operation has such a flag, unless its row gives another.
func ReadManifest(ctx context.Context, path string, defaults job.Flags) (*Plan, error) {
	return storage.ReadText(ctx, defaults.Storage(), path, func(file io.Reader) (*Plan, error) {
		return readManifest(file, storage.Dir(path), defaults)
	})
}

func readManifest(file io.Reader, folder string, defaults job.Flags) (*Plan, error) {
	plan := &Plan{}
	rows := sheet.NewReader(file, slices.Concat(inColumns, outColumns)...)
	for {
		row, err := rows.Next()
		if errors.Is(err, io.EOF) && len(plan.Entries) > 0 {
			return plan, nil
		} else if errors.Is(err, io.EOF) {
			err = errors.New("it has no jobs")
		}
		var entry Entry
		if err == nil {
			entry, err = readRow(row, folder, defaults)
		}
		if err != nil {
			return nil, fault.Usage(err)
		}
		plan.Entries = append(plan.Entries, entry)
	}
}

func firstCell(row sheet.Row, names []string) (string, error) {
	for _, name := range names {
		if text, err := row.Text(name); text != "" || err != nil {
			return text, err
		}
	}
	return "", nil
}

func readRow(row sheet.Row, folder string, defaults job.Flags) (entry Entry, err error) {
	j := job.Job{Version: job.Version, Operation: job.Insert, Flags: job.Flags{}}
	if slices.Equal(row.Names(), []string{""}) {
		return entry, errors.New("it has no header that names the columns in and out")
	}
	operation := ""
	for _, cell := range []struct {
		value *string
		names []string
	}{{&j.In, inColumns}, {&j.Out, outColumns}, {&operation, operationColumns}} {
		if *cell.value, err = firstCell(row, cell.names); err != nil {
			return entry, err
		}
	}
	if operation != "" {
		j.Operation = job.Operation(strings.ToLower(operation))
	}
	if err := j.Operation.Check(); err != nil {
		return entry, errors.WithMessagef(err, "line %d", row.Line)
	}
	set := j.Operation.FlagSet(&job.Settings{})
	if err := readFlags(row, set, j.Flags); err != nil {
		return entry, err
	}
	entry = Entry{Key: j.In + "\n" + j.Out, Job: j.MapFiles(func(name string) string {
		if name == "" || name == "-" || filepath.IsAbs(name) || !storage.IsLocal(name) {
			return name
		}
		return storage.Resolve(folder, name)
	})}
	addDefaults(&entry.Job, set, defaults)
	_, err = entry.Settings()
	return entry, errors.WithMessagef(err, "line %d", row.Line)
}

func addDefaults(j *job.Job, set *pflag.FlagSet, defaults job.Flags) {
	hasSource := slices.ContainsFunc(source.Kinds, func(k *source.Kind) bool {
		return j.Flags[k.Flag] != nil && j.Flags[k.Flag][0] != "false"
	})
	for name, values := range defaults {
		switch {
		case j.Flags[name] != nil, set.Lookup(name) == nil:
		case hasSource && source.ByFlag(name) != nil:
		case j.Operation != job.Insert && slices.Contains(insertFlags, name):
		default:
			j.Flags[name] = values
		}
	}
}

func readFlags(row sheet.Row, set *pflag.FlagSet, into job.Flags) error {
	for _, column := range row.Names() {
		if slices.Contains(slices.Concat(inColumns, outColumns, operationColumns), column) ||
			remarkColumn.MatchString(column) {
			continue
		}
		values, err := row.List(column)
		if err != nil {
			return err
		}
		name := strings.NewReplacer("_", "-", " ", "-").Replace(strings.TrimLeft(column, "-"))
		flag := set.Lookup(name)
		values = slices.Concat(into[name], values)
		if len(values) > 1 && (flag == nil || !flags.IsRepeatable(flag)) {
			return errors.Errorf("line %d: %s has several values, such as %.40q and %.40q; give one",
				row.Line, name, fault.MaskName(values[0]), fault.MaskName(values[1]))
		}
		for i, value := range values {
			if flag != nil && flag.NoOptDefVal != "" {
				values[i] = asSwitch(value)
			} else if flag != nil {
				values[i] = asValue(name, value)
			}
		}
		switch {
		case len(values) == 0:
		case flag != nil:
			into[name] = values
		// A spreadsheet fills a column of switches with FALSE, also in rows whose operation has no such switch.
		case asSwitch(values[0]) != "false":
			return errors.Errorf("line %d: this job has no option %q; put # before the name of a column that is "+
				"to be ignored", row.Line, name)
		}
	}
	return nil
}

// asSwitch knows the ways in which people say yes and no. Anything else is the flag's own value.
func asSwitch(value string) string {
	switch word := strings.ToLower(value); word {
	case "yes", "y", "x", "on", "true", "1":
		return "true"
	case "no", "n", "off", "false", "0":
		return "false"
	case "only":
		return word
	}
	return value
}

// asValue lowers the case of a keyword, and takes a number as spreadsheets and data frames write it.
func asValue(flag, value string) string {
	switch flag {
	case "rate", "offset", "timeout", "tolerance":
		return plainNumber(strings.Replace(value, ",", ".", 1))
	case "stream", "source-stream", "item":
		return plainNumber(value)
	case "engine", "format", "in-format", "out-format", "tai-layout", "tai-clock-type":
		return strings.ToLower(value)
	}
	return value
}

// plainNumber writes 2.997E+01 as 29.97 and 1.0 as 1, and leaves what is no number.
func plainNumber(text string) string {
	if number, err := strconv.ParseFloat(text, 64); err == nil && strings.ContainsAny(text, ".eE") {
		return strconv.FormatFloat(number, 'f', -1, 64)
	}
	return text
}
