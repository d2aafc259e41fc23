package exiftool

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestAProgramThatMisbehavesIsStopped(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("PATH", folder+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Setenv("A_SECRET", "kept")
	video := Video{Bytes: io.NewSectionReader(strings.NewReader("video"), 0, 5)}
	for _, c := range []struct {
		script, want string
		limit        time.Duration
	}{
		{"exec sleep 60", "time limit of 100ms", 100 * time.Millisecond},
		{`echo '[{'; exec yes '"A:Doc1:Text": "x",'`, "limit of 10000 bytes", time.Minute},
		{`echo '[{}]'; exec yes`, "limit of 10000 bytes", time.Minute},
		{`echo "no Perl$A_SECRET" >&2; exit 2`, `ExifTool failed: "no Perl"`, time.Minute},
		{`echo '[{` + gps + `'`, "output cannot be read", time.Minute},
		{`echo '[{` + gps + `}]'; exit 3`, "exit status 3", time.Minute},
	} {
		if err := os.WriteFile(filepath.Join(folder, "exiftool"), []byte("#!/bin/sh\n"+c.script), 0o777); err != nil {
			t.Fatal(err)
		}
		_, err := readWithin(t.Context(), video, c.limit, 10000)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v", c.script, err)
		}
	}
}
