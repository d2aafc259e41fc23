package doubt_test

import (
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
)

func only(t *testing.T, log *doubt.Log) doubt.Doubt {
	t.Helper()
	all := log.List()
	if len(all) != 1 {
		t.Fatalf("the doubts are %v", all)
	}
	return all[0]
}

func TestAGapIsBoundedOnlyOnceItIsClosed(t *testing.T) {
	var log doubt.Log
	log.Accept(10, 0)
	log.Reject(doubt.Outlier, 11)
	if d := only(t, &log); d.First != 10 || d.Last != doubt.ToTheEnd || d.Size != 0 {
		t.Errorf("while open: %+v", d)
	}
	log.Accept(12, time.Millisecond)
	log.Accept(13, time.Hour)
	if d := only(t, &log); d.First != 10 || d.Last != 12 || d.Size != time.Millisecond {
		t.Errorf("when closed: %+v", d)
	}
}

func TestAFreezeTakesInTheRepeatsBeforeIt(t *testing.T) {
	var log doubt.Log
	log.Reject(doubt.Repeated, 1)
	log.Reject(doubt.Repeated, 2)
	log.Reject(doubt.Frozen, 3)
	if d := only(t, &log); d.Kind != doubt.Frozen || d.Count != 3 {
		t.Errorf("got %+v", d)
	}
}

func TestOneUnboundedCaseLeavesNoSize(t *testing.T) {
	var log doubt.Log
	for _, size := range []time.Duration{time.Second, doubt.Unbounded, time.Minute} {
		log.Note(doubt.Distant, 0, 0, size)
	}
	if d := only(t, &log); d.Size != 0 {
		t.Errorf("got %+v", d)
	}
}

func TestLaterStepsShareADoubt(t *testing.T) {
	var log doubt.Log
	for i, seconds := range []time.Duration{1, -2, 3, -9, 5} {
		log.NoteStep(int64(i), int64(i+1), seconds*time.Second)
	}
	all := log.List()
	if len(all) != 4 || all[1].Size != 2*time.Second || all[3].Count != 2 || all[3].Size != 9*time.Second {
		t.Errorf("got %+v", all)
	}
}

func TestTheCauseIsKeptApartFromTheMessage(t *testing.T) {
	d := doubt.Doubt{Cause: "a; b", Consequence: "c"}
	holder := struct{ doubt.Cause }{doubt.NewCause(d)}
	if doubt.CauseOf(holder) != "a; b" || d.Message() != "a; b; c" {
		t.Errorf("got %q and %q", doubt.CauseOf(holder), d.Message())
	}
}
