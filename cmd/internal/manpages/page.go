package main

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func pageName(command *cobra.Command) string {
	return strings.ReplaceAll(command.CommandPath(), " ", "-")
}

func children(command *cobra.Command) []*cobra.Command {
	return slices.DeleteFunc(slices.Clone(command.Commands()), func(c *cobra.Command) bool {
		return !c.IsAvailableCommand()
	})
}

// page returns a command's manual page in roff.
func page(command *cobra.Command, release string) string {
	var text strings.Builder
	section := func(title, body string) {
		if body != "" {
			fmt.Fprintf(&text, ".SH %s\n%s", title, body)
		}
	}
	name := pageName(command)
	// Hyphenation would break flags and times.
	fmt.Fprintf(&text, ".TH %s 1 \"\" \"%s\"\n.nh\n.ad l\n", escape(strings.ToUpper(name)), escape(release))
	section("NAME", name+` \- `+escape(command.Short)+"\n")
	section("SYNOPSIS", escape(synopsis(command))+"\n")
	section("DESCRIPTION", paragraphs(cmp.Or(command.Long, command.Short+".")))
	section("COMMANDS", commands(command))
	section("OPTIONS", options(command.LocalFlags())+options(command.InheritedFlags()))
	section("EXAMPLES", verbatim(command.Example))
	if command.HasParent() {
		section("SEE ALSO", reference(command.Parent()))
	}
	return text.String()
}

func synopsis(command *cobra.Command) string {
	if command.HasAvailableSubCommands() {
		return command.CommandPath() + " COMMAND [flags]"
	}
	return command.UseLine()
}

func reference(command *cobra.Command) string { return ".BR " + escape(pageName(command)) + " (1)\n" }

func commands(parent *cobra.Command) (text string) {
	for _, child := range children(parent) {
		text += ".TP\n" + reference(child) + escape(child.Short) + "\n"
	}
	return text
}

func options(set *pflag.FlagSet) (text string) {
	set.VisitAll(func(flag *pflag.Flag) {
		if flag.Hidden {
			return
		}
		names := "--" + flag.Name
		if flag.Shorthand != "" {
			names = "-" + flag.Shorthand + ", " + names
		}
		value, usage := pflag.UnquoteUsage(flag)
		switch {
		case value != "" && flag.NoOptDefVal != "":
			value = `[=\fI` + escape(value) + `\fR]`
		case value != "":
			value = ` \fI` + escape(value) + `\fR`
		}
		if !slices.Contains([]string{"", "0", "false", "[]"}, flag.DefValue) {
			usage += " (default " + flag.DefValue + ")"
		}
		text += ".TP\n\\fB" + escape(names) + `\fR` + value + "\n" + escape(usage) + "\n"
	})
	return text
}

var indented = regexp.MustCompile(`(?m)^[ \t]`)

// paragraphs lets roff fill the lines, except in a paragraph whose layout matters.
func paragraphs(help string) (text string) {
	for paragraph := range strings.SplitSeq(strings.TrimSpace(help), "\n\n") {
		if indented.MatchString(paragraph) {
			text += ".PP\n" + verbatim(paragraph)
		} else {
			text += ".PP\n" + escape(paragraph) + "\n"
		}
	}
	return text
}

func verbatim(lines string) string {
	if lines == "" {
		return ""
	}
	return ".nf\n" + escape(lines) + "\n.fi\n"
}

var (
	// These would be set as typography, which a shell does not take when it is pasted.
	special = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, `"`, `\(dq`, "`", `\(ga`, "~", `\(ti`)
	request = regexp.MustCompile(`(?m)^\.`)
)

func escape(text string) string { return request.ReplaceAllLiteralString(special.Replace(text), `\&.`) }
