package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func init() { cobra.AddTemplateFunc("groupedFlags", groupedFlags) }

// flagGroups is the order in which help shows many flags. Those that are in no group come first.
var flagGroups = []struct{ title, names string }{
	{"Sources of time", "start from-klv from-camera from-video from-list from-tai"},
	{"Common flags", "overwrite keep-klv verify policy json existing stream rate out-format drop-unsupported help"},
	{
		"Reading the source of time",
		"match offset source-stream klv-checksum klv-stream camera-record zone date-order name-pattern " +
			"chapter list-column list-unit list-scale",
	},
	{"What is written", "scale leap-seconds nano locked timecode add-klv gaps"},
	{
		"TAI time stamps in MP4 and HEIF",
		"tai item tai-layout tai-clock-type tai-uncertainty tai-resolution tai-drift tai-correction",
	},
	{
		"Live streams and URLs",
		"live segment reconnect timeout follow-clock pace metrics status-every media-ca insecure",
	},
	{"S3", "no-sign-request request-payer sse sse-kms-key-id storage-class"},
	{"Containers and FFmpeg", "in-format init engine in-option out-option"},
}

// groupedFlags describes a command's flags, in groups if it has the many that take a source of time.
func groupedFlags(all *pflag.FlagSet) string {
	if all.Lookup("from-klv") == nil {
		return "Flags:\n" + all.FlagUsages()
	}
	var sections, grouped []string
	section := func(title string, names []string) string {
		set := pflag.NewFlagSet("", pflag.ContinueOnError)
		set.SortFlags = false
		for _, name := range names {
			set.AddFlag(all.Lookup(name))
		}
		return title + ":\n" + set.FlagUsages()
	}
	for _, group := range flagGroups {
		isAbsent := func(name string) bool { return all.Lookup(name) == nil }
		names := slices.DeleteFunc(strings.Fields(group.names), isAbsent)
		if len(names) > 0 {
			sections = append(sections, section(group.title, names))
		}
		grouped = append(grouped, names...)
	}
	var others []string
	all.VisitAll(func(flag *pflag.Flag) {
		if !slices.Contains(grouped, flag.Name) {
			others = append(others, flag.Name)
		}
	})
	if len(others) > 0 {
		sections = slices.Insert(sections, 0, section("Flags", others))
	}
	return strings.Join(sections, "\n")
}
