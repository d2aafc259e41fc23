package report

import (
	"encoding/xml"
	"io"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp/verify"
)

// The elements are those of Ant's JUnit task, which CI systems read.
type (
	junitSuites struct {
		XMLName  xml.Name   `xml:"testsuites"`
		Tests    int        `xml:"tests,attr"`
		Failures int        `xml:"failures,attr"`
		Suite    junitSuite `xml:"testsuite"`
	}
	junitSuite struct {
		Name       string          `xml:"name,attr"`
		Timestamp  string          `xml:"timestamp,attr"`
		Tests      int             `xml:"tests,attr"`
		Failures   int             `xml:"failures,attr"`
		Errors     int             `xml:"errors,attr"`
		Skipped    int             `xml:"skipped,attr"`
		Properties []junitProperty `xml:"properties>property"`
		Cases      []junitCase     `xml:"testcase"`
	}
	junitProperty struct {
		Name  string `xml:"name,attr"`
		Value string `xml:"value,attr"`
	}
	junitCase struct {
		Class   string        `xml:"classname,attr"`
		Name    string        `xml:"name,attr"`
		Failure *junitOutcome `xml:"failure"`
		Skipped *junitOutcome `xml:"skipped"`
		Output  string        `xml:"system-out,omitempty"`
	}
	junitOutcome struct {
		Message string      `xml:"message,attr"`
		Type    verify.Code `xml:"type,attr,omitempty"`
		Text    string      `xml:",chardata"`
	}
)

const junitName = "mispstamp.verify"

// JUnit writes each input as a test case. One that passes with nothing checked is skipped.
func JUnit(w io.Writer, reports []*verify.Report, about About) error {
	suite := junitSuite{Name: junitName, Timestamp: about.Date.Format("2006-01-02T15:04:05"), Tests: len(reports)}
	suite.Properties = []junitProperty{
		{"version", about.Version}, {"scale", about.Scale.String()},
		{"policy", Printable(about.Policy)}, {"rules", Printable(strings.Join(about.Rules, "; "))},
	}
	for _, r := range reports {
		c := junitCaseOf(r)
		if c.Failure != nil {
			suite.Failures++
		} else if c.Skipped != nil {
			suite.Skipped++
		}
		suite.Cases = append(suite.Cases, c)
	}
	if _, err := io.WriteString(w, xml.Header); err != nil {
		return errors.WithStack(err)
	}
	encoder := xml.NewEncoder(w)
	encoder.Indent("", "  ")
	if err := encoder.Encode(junitSuites{Tests: suite.Tests, Failures: suite.Failures, Suite: suite}); err != nil {
		return errors.WithStack(err)
	}
	_, err := io.WriteString(w, "\n")
	return errors.WithStack(err)
}

func junitCaseOf(r *verify.Report) junitCase {
	c := junitCase{Class: junitName, Name: Printable(r.File)}
	var text strings.Builder
	for _, f := range r.Findings {
		text.WriteString(Finding(f) + "\n  " + Cure(f) + "\n")
	}
	outcome := &junitOutcome{Message: "it cannot be read", Text: text.String()}
	if len(r.Findings) > 0 {
		isError := func(f verify.Finding) bool { return f.Severity == verify.Error }
		worst := r.Findings[max(slices.IndexFunc(r.Findings, isError), 0)]
		outcome.Message = Finding(worst)
		outcome.Type = worst.Code
	}
	switch {
	case !r.OK:
		c.Failure = outcome
	case IsUnchecked(r):
		c.Skipped = &junitOutcome{Message: outcome.Message}
	default:
		c.Output = text.String()
	}
	return c
}
