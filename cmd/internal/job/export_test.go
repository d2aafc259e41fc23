package job

import (
	"syscall"
	"testing"
)

// WithoutAttributes makes every file system one that has no extended attributes, until the test ends.
func WithoutAttributes(t *testing.T) {
	before := setAttribute
	setAttribute = func(string, string, []byte, int) error { return syscall.ENOTSUP }
	t.Cleanup(func() { setAttribute = before })
}
