package batch

import (
	"cmp"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/inputs"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// This file has what a tree must mind because some of its inputs are presentations of HLS or DASH.

// nameApart lets a presentation keep its extension before the new one, if its output would else be another job's.
// It often lies beside the file that it was made from, and HLS beside DASH.
func (t Tree) nameApart(entries []Entry) {
	writers := map[string]int{}
	for i := range entries {
		writers[entries[i].Out]++
	}
	for i := range entries {
		if e := &entries[i]; e.presentation != nil && writers[e.Out] > 1 && filepath.Ext(e.In) != t.Extension {
			e.Out = storage.Join(t.Out, e.Key) + t.Extension
		}
	}
}

// refuseShared refuses the second of two jobs that would write the same segments, as HLS and DASH of one set would.
// In place it refuses the first too, if that would make the byte ranges of the second wrong.
func (t Tree) refuseShared(entries []Entry) {
	if t.Operation == job.Verify || t.Operation == job.Extract {
		return
	}
	isInPlace := Absolute(t.In) == Absolute(t.Out)
	writers := map[string]*Entry{}
	for i := range entries {
		e := &entries[i]
		if e.presentation == nil || e.Refusal != nil || filepath.Ext(e.In) != filepath.Ext(e.Out) {
			continue
		}
		for _, segment := range e.presentation.Segments {
			first := writers[inputs.Key(segment)]
			if first == nil {
				continue
			}
			if isInPlace && e.presentation.HasRanges {
				first.Refusal = cmp.Or(first.Refusal, errShared(first, e, "whose byte ranges would be left wrong"))
			}
			e.Refusal = cmp.Or(e.Refusal, errShared(e, first, "which is to write them"))
		}
		for _, segment := range e.presentation.Segments {
			if e.Refusal == nil {
				writers[inputs.Key(segment)] = e
			}
		}
	}
}

func errShared(e, other *Entry, why string) error {
	err := errors.Errorf("it shares segments with %s, %s", fault.MaskName(other.In), why)
	return fault.InFile(e.In, fault.Hint(err, "write each to a folder of its own"))
}
