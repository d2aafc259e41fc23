package main

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/spf13/cobra"
)

func TestPages(t *testing.T) {
	run := func(*cobra.Command, []string) {}
	root := &cobra.Command{Use: "tool"}
	child := &cobra.Command{
		Use:     "cut IN",
		Short:   "Cut it",
		Long:    "Cuts a\n.ts file.\n\n  a\\b",
		Example: "  tool cut 'a'",
		Run:     run,
	}
	root.AddCommand(child, &cobra.Command{Use: "secret", Hidden: true, Run: run})
	root.PersistentFlags().BoolP("quiet", "q", false, "say less")
	child.Flags().String("at", "end", "the `PLACE` to cut")
	folder := t.TempDir()
	if err := writePages(root, folder, "tool 1"); err != nil {
		t.Fatal(err)
	}
	want := `tool-cut.1 tool.1
.TH TOOL\-CUT 1 "" "tool 1"
.nh
.ad l
.SH NAME
tool-cut \- Cut it
.SH SYNOPSIS
tool cut IN [flags]
.SH DESCRIPTION
.PP
Cuts a
\&.ts file.
.PP
.nf
  a\eb
.fi
.SH OPTIONS
.TP
\fB\-\-at\fR \fIPLACE\fR
the PLACE to cut (default end)
.TP
\fB\-q, \-\-quiet\fR
say less
.SH EXAMPLES
.nf
  tool cut \(aqa\(aq
.fi
.SH SEE ALSO
.BR tool (1)
`
	got := strings.Join(oracle.List(t, folder), " ") + "\n" + string(oracle.Read(t, folder+"/tool-cut.1"))
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
