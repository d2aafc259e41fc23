package bucket

import "testing"

// CopyInPartsOf has objects copied in parts of a size, until the test ends.
func CopyInPartsOf(t *testing.T, size int64) {
	before := copyPart
	copyPart = size
	t.Cleanup(func() { copyPart = before })
}
