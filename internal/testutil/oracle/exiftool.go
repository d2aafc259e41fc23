package oracle

import (
	"strings"
	"testing"
)

// ExifTool returns every value of a tag that ExifTool finds in a file, its tracks included.
func ExifTool(tb testing.TB, path, tag string) []string {
	tb.Helper()
	out, _ := Run(tb, "exiftool", "-ee", "-a", "-s3", "-"+tag, path)
	return strings.Split(strings.TrimSpace(string(out)), "\n")
}
