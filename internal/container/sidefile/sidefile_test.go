package sidefile_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/sidefile"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestFilesStayOpenUntilAllAreClosed(t *testing.T) {
	var files sidefile.Opener
	in := files.Peek(t.Context(), oracle.Fixture("h264"))
	if in == nil || files.Peek(t.Context(), "-") != nil {
		t.Fatal("a file can be looked at again, and standard input cannot")
	}
	var head [8]byte
	if _, err := in.File.ReadAt(head[:], 0); err != nil {
		t.Error(err)
	}
	files.Close()
	if _, err := in.File.ReadAt(head[:], 0); err == nil {
		t.Error("it is still open")
	}
}
