package stamp_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/stamp"
)

// ST 0603.5, Table 3.
func TestStatusBits(t *testing.T) {
	type bits struct{ locked, discontinuous, reverse, valid bool }
	for s, want := range map[stamp.Status]bits{
		0x1F: {locked: true, valid: true}, 0x9F: {valid: true}, 0x5F: {true, true, false, true},
		0xFF: {false, true, true, true}, 0xBF: {valid: true}, 0x00: {locked: true}, 0x9E: {}, 0x8F: {},
	} {
		if got := (bits{s.IsLocked(), s.IsDiscontinuous(), s.IsReverse(), s.IsValid()}); got != want {
			t.Errorf("%v: got %+v, want %+v", s, got, want)
		}
	}
}

func TestStatusMarks(t *testing.T) {
	for i, c := range []struct {
		got  stamp.Status
		want string
	}{
		{stamp.Locked, "0x1F"}, {stamp.Unlocked, "0x9F"}, {stamp.Unlocked.Jumped(), "0xDF"},
		{stamp.Locked.Reversed(), "0x7F"}, {stamp.Status(0xFF).Steady(), "0x9F"}, {0, "0x00"},
	} {
		if c.got.String() != c.want {
			t.Errorf("case %d: got %v, want %s", i, c.got, c.want)
		}
	}
}
