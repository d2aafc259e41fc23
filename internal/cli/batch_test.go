package cli_test

import (
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/mispstamp/mispstamp/internal/witness"
)

func TestBatchResumesAfterAKill(t *testing.T) {
	data := witness.Read(t, witness.Make(t, "in.ts", "-stream_loop 99 -i {} -map 0 -c copy", witness.Fixture("h264")))
	in, out := filepath.Dir(witness.Write(t, "a.ts", data)), t.TempDir()
	must(t, os.WriteFile(in+"/c.ts", data, 0o666))
	// The second input is a pipe that does not end, so that the kill comes in the middle of its job.
	must(t, syscall.Mkfifo(in+"/b.ts", 0o666))
	pipe, err := os.OpenFile(in+"/b.ts", os.O_RDWR, 0)
	must(t, err)
	defer pipe.Close()
	go func() { _, _ = pipe.Write(data) }() // if it fails, nothing is written below

	const line = "mispstamp batch insert -j 1 --start " + witness.Start
	killed := launch(t, line, in, out)
	killed.until(t, "it writes the second", func() bool { return len(killed.stdout.bytes()) > 0 && len(witness.List(t, out)) > 1 })
	must(t, killed.Process.Kill())
	killed.exits(t, -1, "")

	must(t, os.Remove(in+"/b.ts"))
	must(t, os.WriteFile(in+"/b.ts", data, 0o666))
	launch(t, line, in, out).exits(t, 0, "2 done, 1 skipped")
	if files := outputsIn(t, out); !slices.Equal(files, []string{"a.ts", "b.ts", "c.ts"}) {
		t.Errorf("files: %v", files)
	}
}

// outputsIn lists a folder without the records that it has where there are no extended attributes.
func outputsIn(t *testing.T, folder string) []string {
	t.Helper()
	return slices.DeleteFunc(witness.List(t, folder), func(name string) bool { return filepath.Ext(name) == ".json" })
}
