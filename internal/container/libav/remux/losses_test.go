package remux

import (
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/mux"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

type playlistWithDates struct{}

func (playlistWithDates) FailsToJoin() bool      { return false }
func (playlistWithDates) HasPlaylistDates() bool { return true }
func (playlistWithDates) IsDecrypted() bool      { return false }

func TestDataIsRefusedOrDroppedAndMetadataToldOfOnce(t *testing.T) {
	for _, mayDrop := range []bool{false, true} {
		var codes []warning.Code
		l := losses{
			input:  playlistWithDates{},
			found:  &container.Losses{Unsupported: []string{"its GPS log"}},
			target: &mux.Target{Output: &container.Output{DropUnsupported: mayDrop}, Outer: muxers.Of(muxers.FLV)},
			warn:   func(w warning.Warning) { codes = append(codes, w.Code) },
		}
		for range 2 {
			if err := l.checkInput(); (err == nil) != mayDrop {
				t.Errorf("may drop: %t, and got %v", mayDrop, err)
			}
		}
		want := []warning.Code{warning.MetadataDropped}
		if mayDrop {
			want = append(want, warning.DataDropped)
		}
		if !slices.Equal(codes, want) {
			t.Errorf("got %v, want %v", codes, want)
		}
	}
}
