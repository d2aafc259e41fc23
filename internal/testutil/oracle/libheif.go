package oracle

import (
	"encoding/json"
	"path/filepath"
	"testing"
)

// HEIF is what libheif reads of a file's primary image or, if it has none, of its first video track.
type HEIF struct {
	Clock   HEIFClock
	Packets []HEIFPacket // in decode order
	Picture string       // a digest of the decoded image
}

// HEIFClock is a taic box.
type HEIFClock struct {
	Uncertainty uint64 `json:",string"`
	Resolution  uint32
	Drift       int32
	Type        int
}

// HEIFPacket is a TAI time stamp.
type HEIFPacket struct {
	Nanos                    uint64 `json:",string"`
	InSync, Failed, Modified bool
}

// Libheif reads a file with libheif, which it installs first if need be.
func Libheif(tb testing.TB, path string) (file HEIF) {
	tb.Helper()
	out, _ := Run(tb, "node", filepath.Join(Root(), "internal", "testutil", "oracle", "libheif.js"),
		NodePackage(tb, "libheif-js"), path)
	if err := json.Unmarshal(out, &file); err != nil {
		tb.Fatalf("%v in %s", err, out)
	}
	return file
}
