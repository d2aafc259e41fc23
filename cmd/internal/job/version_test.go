package job_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// The files in testdata/v1 are what queues and disks hold. Every later release must read them, so they never change.

func TestVersion1Job(t *testing.T) {
	got, err := job.Decode(oracle.Read(t, "testdata/v1/job.json"))
	must(t, err)
	if diff := cmp.Diff(*insert("in.mp4", "out.ts", "verify=true"), got); diff != "" {
		t.Error(diff)
	}
	if _, err := got.Settings(); err != nil || got.ID() != "768b8780fde9dec81bbeb48c3d50b6fb" {
		t.Errorf("ID %s, %v", got.ID(), err)
	}
}

func TestVersion1Result(t *testing.T) {
	golden := oracle.Read(t, "testdata/v1/result.json")
	var result job.Result
	must(t, json.Unmarshal(golden, &result))
	again, err := json.Marshal(result)
	must(t, err)
	if string(again)+"\n" != string(golden) || result.Status != job.Failed || result.Exit != 1 {
		t.Errorf("it was read as %s", again)
	}
}

func TestVersion1Record(t *testing.T) {
	record := oracle.Read(t, "testdata/v1/record.json")
	t.Chdir(t.TempDir())
	for _, name := range []string{"in.mp4", "out.ts"} {
		put(t, name, []byte(name))
		must(t, os.Chtimes(name, time.Time{}, time.Unix(1657616703, 0)))
	}
	put(t, ".mispstamp-beb18842f34bb1e8.json", record)
	r := (job.Runner{}).Run(t.Context(), insert("in.mp4", "out.ts", "verify=true"), nil)
	if r.Status != job.Skipped || r.Frames != 30 || r.Stamped != 29 {
		t.Errorf("%+v", r)
	}
}

func TestOtherVersionIsNamedWhateverItsForm(t *testing.T) {
	_, err := job.Decode([]byte(`{"in":["a.ts"],"version":2}`))
	if err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Error(err)
	}
}
