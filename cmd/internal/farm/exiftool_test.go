package farm_test

import (
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
)

func TestOnlyAWorkersFlagAllowsExifTool(t *testing.T) {
	for flag, want := range map[string]string{
		"":                 "see its --allow-exiftool",
		"--allow-exiftool": "ExifTool finds no dated record",
	} {
		s := newSite(t, &server.Options{})
		s.worker(flag)
		submit := s.farm("submit insert --from-camera --wait", s.root, s.root+"/out")
		submit.Exits(t, 3, "1 failed")
		if failed := s.list("--state failed"); len(failed) != 1 || !strings.Contains(failed[0].Error, want) {
			t.Errorf("a worker with %q: %+v", flag, failed)
		}
	}
}
