package job

import (
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/stamp/warning"
)

// This file has how a receipt keeps a job's warnings, so that a run which skips the job can tell them again.

const (
	betweenMessages = " | "
	ellipsis        = "..."
	// forOutput is the room that is left for the output's identity, which is yet to come.
	forOutput = 64
	// leastWarned is the room that the messages keep however many codes there are: about the first of them.
	leastWarned = 100
)

// keepWarnings sets Warned and Details to what fits. The first warning of each code comes before any second.
func (r *receipt) keepWarnings(warnings []warning.Warning) {
	r.Warned = ""
	r.Details = nil
	var messages []string
	for _, w := range byNovelty(warnings) {
		messages = append(messages, strings.ReplaceAll(w.Message, betweenMessages, " / "))
		w.File = "" // the receipt goes wherever the output does, and so names no folder
		w.Message = ""
		r.Details = append(r.Details, w)
	}
	for len(r.Details) > 0 && !r.hasRoom(leastWarned) {
		r.Details = r.Details[:len(r.Details)-1]
	}
	r.Warned = printable(strings.Join(messages, betweenMessages))
	r.Warned = r.Warned[:min(len(r.Warned), maxReceipt)]
	for !r.hasRoom(0) && len(r.Warned) > len(ellipsis) {
		r.Warned = r.Warned[:len(r.Warned)-len(ellipsis)-1] + ellipsis
	}
}

func (r *receipt) hasRoom(more int) bool { return len(r.text())+more <= maxReceipt-forOutput }

// byNovelty returns the warnings in their order, but with those last whose code has come before.
func byNovelty(warnings []warning.Warning) []warning.Warning {
	var firsts, repeats []warning.Warning
	for _, w := range warnings {
		if slices.ContainsFunc(firsts, func(first warning.Warning) bool { return first.Code == w.Code }) {
			repeats = append(repeats, w)
		} else {
			firsts = append(firsts, w)
		}
	}
	return append(firsts, repeats...)
}

// printable keeps to the characters that an object's metadata allows.
func printable(text string) string {
	return strings.Map(func(c rune) rune {
		if c < ' ' || c > '~' {
			return '?'
		}
		return c
	}, text)
}

// recall gives a skipped job the warnings that its receipt has: all as one message, and then each as a value.
func (r *Result) recall(old *receipt) {
	if old.Warned == "" {
		return
	}
	r.Warnings = nil // those of a run that has just lost a race
	r.Details = nil
	r.warnOfOutput().Tell(warning.FromEarlierRun, "when it was made: "+old.Warned)
	messages := strings.Split(old.Warned, betweenMessages)
	for i, w := range old.Details {
		w.Message = "the output's receipt had no room for this message"
		if i < len(messages) {
			w.Message = messages[i]
		}
		r.Details = append(r.Details, w)
	}
}
