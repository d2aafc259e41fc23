package sheet_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/stamp/sheet"
)

func TestFlat(t *testing.T) {
	const text = `{"n":1,"Header":{"stamp":{"sec":2},"id":[3]},"a":{"b":{"c":{"d":{"e":{"f":4}}}}}}`
	row, err := sheet.NewReader(strings.NewReader(text)).Next()
	if err != nil {
		t.Fatal(err)
	}
	flat := row.Flat()
	if want := []string{"n", "header.stamp.sec", "header.id", "a.b.c.d.e"}; !slices.Equal(flat.Names(), want) {
		t.Errorf("the names are %q; want %q", flat.Names(), want)
	}
	if got, err := flat.Text("header.stamp.sec"); got != "2" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := flat.Text("a.b.c.d.e"); err == nil {
		t.Error("what is too deep was read")
	}
}
