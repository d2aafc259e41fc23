package clock_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// The camera's clock gains 10 µs a frame. Rows that are far apart are needed before their frames can be seen.
func TestRowsForSomeFrames(t *testing.T) {
	truth := func(frame int) uint64 { return 1657616732000618 + uint64(frame)*40010 }
	for _, every := range []int{10, 1000} {
		text := "frame,value\n"
		for frame := 0; frame <= 3000; frame += every {
			text += fmt.Sprintf("%d,%dus\n", frame+1, truth(frame))
		}
		list, err := clock.ReadList(strings.NewReader(text), stamp.Converter{}, stamp.Locked)
		if err != nil {
			t.Fatal(err)
		}
		c, _ := list.Clock(0).(*clock.SparseList)
		for frame, r := range show(t, c, 3001, 512, func(clock.Frame) {}, func() {}) {
			if r.Stamp.Count != truth(frame) || r.Stamp.Status != stamp.Locked {
				t.Fatalf("a row in %d: frame %d has %s %s, and not %d", every, frame, r.Stamp, r.Stamp.Status,
					truth(frame))
			}
		}
		if c.End(3001) != nil || c.End(3000) == nil {
			t.Errorf("a row in %d: the ends are %v and %v", every, c.End(3001), c.End(3000))
		}
	}
}
func TestListOptionsReachTheReader(t *testing.T) {
	first, _ := stamp.Converter{}.Parse("2022-07-12T09:05:03Z")
	posix := stamp.Converter{Scale: stamp.POSIX}
	want := stamp.Stamp{Count: 1657616703040000, Status: stamp.Locked}
	for text, options := range map[string]clock.ListOptions{
		"when,time\n2022-07-12T09:05:03.04Z,5": {Column: "when"},
		"2022-07-12 11:05:03.04":               {Zone: time.FixedZone("", 2*60*60)},
		"1341651921.04":                        {Scale: clock.GPSScale},
		"frame,time\n2,40":                     {Start: &first, Unit: time.Millisecond},
	} {
		options.Converter = posix
		options.Status = stamp.Locked
		list, err := options.Read(strings.NewReader(text))
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		c := list.Clock(0)
		f := frameAt(0)
		if sparse, ok := c.(*clock.SparseList); ok {
			f = frameAt(2)
			sparse.Preview(f)
		}
		if r, err := c.Read(f); err != nil || r.Stamp != want || list.Line(0, f.Index) != strings.Count(text, "\n")+1 {
			t.Errorf("%q: got %s, %v", text, r.Stamp, err)
		}
	}
}
