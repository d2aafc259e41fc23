package stamp_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/stamp"
)

func TestScaleNames(t *testing.T) {
	var got stamp.Scale
	for name, want := range map[string]stamp.Scale{"misp": stamp.MISP, "misp8": stamp.MISP8, "posix": stamp.POSIX} {
		if err := got.UnmarshalText([]byte(name)); err != nil || got != want || want.String() != name {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	if got.UnmarshalText([]byte("utc")) == nil {
		t.Error("utc is taken for a scale")
	}
}
