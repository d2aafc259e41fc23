package muxers

import (
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/container"
)

func TestEachMuxerHasOneRowAndItsFamily(t *testing.T) {
	seen := map[string]bool{}
	for _, row := range table {
		for name := range strings.FieldsSeq(row.names) {
			if seen[name] {
				t.Errorf("%s has two rows", name)
			}
			seen[name] = true
			if !Exists(name) && row.Check != Unreadable {
				t.Errorf("FFmpeg has no muxer %s", name)
			}
			if (Of(name).Family == MOV) != container.IsMOV(name) {
				t.Errorf("the table and container.IsMOV disagree on %s", name)
			}
		}
	}
}

func TestAnUnknownMuxerIsReadBack(t *testing.T) {
	if traits := Of("gxf"); traits.Check != ReadBack || traits.Name != "gxf" {
		t.Errorf("%+v", traits)
	}
}
