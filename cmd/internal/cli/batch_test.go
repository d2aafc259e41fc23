package cli_test

import (
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/clitest"
	"github.com/mispstamp/mispstamp/internal/witness"
)

func TestBatchResumesAfterAKill(t *testing.T) {
	data := witness.Read(t, witness.Make(t, "in.ts", "-stream_loop 99 -i {} -map 0 -c copy", witness.Fixture("h264")))
	in, out := filepath.Dir(witness.Write(t, "a.ts", data)), t.TempDir()
	clitest.Must(t, os.WriteFile(in+"/c.ts", data, 0o666))
	// The second input is a pipe that does not end, so that the kill comes in the middle of its job.
	clitest.Must(t, syscall.Mkfifo(in+"/b.ts", 0o666))
	pipe, err := os.OpenFile(in+"/b.ts", os.O_RDWR, 0)
	clitest.Must(t, err)
	defer pipe.Close()
	go func() { _, _ = pipe.Write(data) }() // if it fails, nothing is written below

	const line = "mispstamp batch insert -j 1 --start " + witness.Start
	killed := clitest.Launch(t, line, in, out)
	killed.Until(t, "it writes the second", func() bool { return len(killed.Out.Bytes()) > 0 && len(witness.List(t, out)) > 1 })
	clitest.Must(t, killed.Process.Kill())
	killed.Exits(t, -1, "")

	clitest.Must(t, os.Remove(in+"/b.ts"))
	clitest.Must(t, os.WriteFile(in+"/b.ts", data, 0o666))
	clitest.Launch(t, line, in, out).Exits(t, 0, "2 done, 1 skipped")
	if files := clitest.OutputsIn(t, out); !slices.Equal(files, []string{"a.ts", "b.ts", "c.ts"}) {
		t.Errorf("files: %v", files)
	}
}
