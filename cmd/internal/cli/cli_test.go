package cli_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/cli"
	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) { clitest.Main(m, cli.Run) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Setenv("START", oracle.Start)
			return os.CopyFS(env.WorkDir, os.DirFS(filepath.Join(oracle.Root(), "testdata")))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status},
	})
}

// status runs mispstamp with the arguments after the first, which is the exit status that it must have.
func status(ts *testscript.TestScript, _ bool, args []string) {
	got := "exit status 0"
	if err := ts.Exec("mispstamp", args[1:]...); err != nil {
		got = err.Error()
	}
	if got != "exit status "+args[0] {
		ts.Fatalf("%s, want %s", got, args[0])
	}
}

func TestPipedMP4WithItsIndexLastIsExplained(t *testing.T) {
	movie := oracle.Make(t, "long.mp4", "-stream_loop 99 -i {} -c copy", oracle.Fixture("h264"))
	extract := exec.CommandContext(t.Context(), "mispstamp", "extract", "-")
	extract.Stdin = bytes.NewReader(oracle.Read(t, movie))
	output, err := extract.CombinedOutput()
	if err == nil || !bytes.Contains(output, []byte("name the file")) {
		t.Errorf("%v: %s", err, output)
	}
}
