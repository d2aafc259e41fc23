package bsf_test

import (
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// cleanTree unpacks the parts of the pinned FFmpeg's source that are patched.
func cleanTree(t *testing.T) string {
	t.Helper()
	tree := t.TempDir()
	oracle.Run(t, "tar", "-xf", script("ffmpeg-source.sh"), "-C", tree, "--strip-components=1",
		"--wildcards", "--no-wildcards-match-slash",
		"*/RELEASE", "*/Makefile", "*/fftools", "*/libavcodec/bitstream_filters.c", "*/libavcodec/bsf")
	return tree
}

func patchTree(tree string) (said []byte, err error) {
	return exec.Command(filepath.Join(oracle.Root(), "scripts", "ffmpeg-patch.sh"), tree).CombinedOutput()
}

// timesOf returns when each file of a tree was written.
func timesOf(t *testing.T, tree string) map[string]time.Time {
	t.Helper()
	times := map[string]time.Time{}
	must(t, filepath.Walk(tree, func(path string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			times[path] = info.ModTime()
		}
		return err
	}))
	return times
}

func TestPatchesApplyWholeOrNotAtAllAndOnlyOnce(t *testing.T) {
	tree := cleanTree(t)
	lastPatched := filepath.Join(tree, "fftools", "ffmpeg_filter.c")
	original := oracle.Read(t, lastPatched)
	must(t, os.WriteFile(lastPatched, bytes.ReplaceAll(original, []byte("graph_desc"), []byte("renamed")), 0o600))
	before := timesOf(t, tree)
	if said, err := patchTree(tree); err == nil || !strings.Contains(string(said), "does not fit") {
		t.Errorf("a tree that differs: %v: %s", err, said)
	}
	if diff := cmp.Diff(before, timesOf(t, tree)); diff != "" {
		t.Errorf("a failure has changed the tree:\n%s", diff)
	}

	must(t, os.WriteFile(lastPatched, original, 0o600))
	if said, err := patchTree(tree); err != nil || !bytes.Contains(oracle.Read(t, lastPatched), []byte("misp_stamp")) {
		t.Fatalf("a clean tree: %v: %s", err, said)
	}
	before = timesOf(t, tree)
	if said, err := patchTree(tree); err != nil {
		t.Errorf("a patched tree: %v: %s", err, said)
	}
	if diff := cmp.Diff(before, timesOf(t, tree)); diff != "" {
		t.Errorf("a second run has changed the tree:\n%s", diff)
	}
}
