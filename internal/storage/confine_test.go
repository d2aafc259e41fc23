package storage_test

import (
	"testing"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage"
)

func TestRootOfAnInput(t *testing.T) {
	for _, c := range []struct{ name, folder, want string }{
		{"a.m3u8", "", ""},
		{"/in/a.m3u8", "/in", "/in"},
		{"http://host/in/a.m3u8", "", ""},
		{"http://host/in/a.m3u8?next=/b/c", "/in", "http://host/in"},
		{"http://host", "/in", "http://host"},
		{"s3://bucket/in/a.m3u8", "", "s3://bucket"},
		{"s3://bucket/in/x/a.m3u8", "s3://bucket/in", "s3://bucket/in"},
		{"s3://bucket/in/x/a.m3u8", "/in", "s3://bucket/in/x"},
	} {
		if got := storage.RootFor(c.name, c.folder); got != c.want {
			t.Errorf("%s under %q: got %q, want %q", c.name, c.folder, got, c.want)
		}
	}
}

func TestNameDoesNotClimbOutOfItsRoot(t *testing.T) {
	for _, c := range []struct {
		name, root string
		isInside   bool
	}{
		{"http://host/in/a.ts?sig=..", "http://host/in", true},
		{"http://host/in/%2E%2E/a.ts", "http://host/in", false},
		{"http://host/inside/a.ts", "http://host/in", false},
		{"s3://bucket/in/a..b.ts", "s3://bucket/in", true},
		{"s3://bucket/in/../a.ts", "s3://bucket/in", false},
		{"http://host/in/a.ts", "/in", false},
	} {
		if _, err := storage.Confine(c.name, false, c.root); errors.Is(err, storage.ErrOutside) == c.isInside {
			t.Errorf("%s under %s: %v", c.name, c.root, err)
		}
	}
}
