package endpoint_test

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openTree(t *testing.T, main string, options endpoint.OutputOptions) (*endpoint.Output, *endpoint.Tree) {
	t.Helper()
	out := endpoint.NewOutput(main, options)
	t.Cleanup(out.Discard)
	must(t, out.Prepare(t.Context(), true, nil))
	tree, err := out.OpenTree(1)
	must(t, err)
	return out, tree
}

func TestTreeWaitsAsItWillLie(t *testing.T) {
	for _, commits := range []bool{false, true} {
		top := t.TempDir()
		must(t, os.Mkdir(filepath.Join(top, "out"), 0o777))
		out, tree := openTree(t, filepath.Join(top, "out", "list"), endpoint.OutputOptions{})
		paths := []string{"list", "low/0.ts", "../sound/0.aac"}
		for _, path := range paths {
			file, err := tree.Create(path, nil)
			must(t, err)
			_, err = io.WriteString(file, path)
			must(t, err)
			must(t, file.Close())
		}
		areBeside := func(main string) error {
			for _, path := range paths {
				mediatest.Equal(t, "a file", path, string(oracle.Read(t, filepath.Join(main, "..", path))))
			}
			return nil
		}
		if commits {
			must(t, out.Commit(areBeside))
			out.Discard()
			must(t, areBeside(out.Name))
			mediatest.Equal(t, "files", []string{"list", "low"}, oracle.List(t, filepath.Dir(out.Name)))
			continue
		}
		out.Discard()
		mediatest.Equal(t, "folders", []string{"out"}, oracle.List(t, top))
		mediatest.Equal(t, "files", 0, len(oracle.List(t, filepath.Dir(out.Name))))
	}
}

func TestTreeStaysInsideTheRoot(t *testing.T) {
	root := t.TempDir()
	must(t, os.Symlink(t.TempDir(), filepath.Join(root, "link")))
	_, tree := openTree(t, filepath.Join(root, "list"), endpoint.OutputOptions{Root: root})
	for _, path := range []string{"../0.ts", "../new/0.ts", "../../0.ts", "link/0.ts", "link/new/0.ts"} {
		if _, err := tree.Create(path, nil); err == nil {
			t.Errorf("%s was created", path)
		}
	}
	file, err := tree.Create("new/0.ts", nil)
	must(t, err)
	must(t, file.Close())
}
