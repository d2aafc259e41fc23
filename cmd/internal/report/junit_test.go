package report_test

import (
	"bytes"
	"encoding/xml"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// suite is what a CI system reads.
type suite struct {
	Tests    int `xml:"tests,attr"`
	Failures int `xml:"failures,attr"`
	Skipped  int `xml:"skipped,attr"`
	Cases    []struct {
		Name    string `xml:"name,attr"`
		Failure *struct {
			Type string `xml:"type,attr"`
			Text string `xml:",chardata"`
		} `xml:"failure"`
		Output string `xml:"system-out"`
	} `xml:"testcase"`
}

func suiteOf(t *testing.T, reports ...*verify.Report) suite {
	t.Helper()
	var text bytes.Buffer
	if err := report.JUnit(&text, reports, report.About{}); err != nil {
		t.Fatal(err)
	}
	var read struct {
		Suite suite `xml:"testsuite"`
	}
	if err := xml.Unmarshal(text.Bytes(), &read); err != nil {
		t.Fatal(err, text.String())
	}
	return read.Suite
}

func TestJUnitHasACaseForEachInput(t *testing.T) {
	drift := verify.Finding{Code: verify.Drift, Severity: verify.Warning}
	wrapped := verify.Finding{Code: verify.Wrapped, Severity: verify.Error}
	unchecked := verify.Finding{Code: verify.Unchecked, Severity: verify.Warning}
	got := suiteOf(t,
		&verify.Report{File: "uneven.ts", OK: true, Frames: 1, Findings: []verify.Finding{drift}},
		&verify.Report{File: "bad.ts", Frames: 1, Findings: []verify.Finding{drift, wrapped}},
		&verify.Report{File: "other.dat", OK: true, Findings: []verify.Finding{unchecked}},
	)
	if got.Tests != 3 || got.Failures != 1 || got.Skipped != 1 || len(got.Cases) != 3 {
		t.Fatalf("got %+v", got)
	}
	if uneven := got.Cases[0]; uneven.Failure != nil || !strings.HasPrefix(uneven.Output, "warning drift") {
		t.Errorf("got %+v", uneven)
	}
	bad := got.Cases[1].Failure
	if bad == nil || bad.Type != "wrapped" || !strings.Contains(bad.Text, "repair IN OUT") {
		t.Errorf("got %+v", bad)
	}
}

func TestNamesStayTextInJUnit(t *testing.T) {
	const markup = `"/><testcase name="injected"/>]]>&amp;<!--.ts`
	for name, want := range map[string]string{markup: markup, "a\x01\n\xff.ts": `a\x01\n` + "\uFFFD.ts"} {
		r := verify.Report{File: name}
		r.AddUnreadable(name)
		got := suiteOf(t, &r).Cases
		if len(got) != 1 || got[0].Name != want || !strings.Contains(got[0].Failure.Text, want) {
			t.Errorf("got %+v, want %q", got, want)
		}
	}
}
