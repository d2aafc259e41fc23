package farm_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestFarmTakesAPresentationAsOneJob(t *testing.T) {
	s := newSite(t, &server.Options{})
	made := oracle.Make(t, "a.m3u8", "-f lavfi -i testsrc2=s=64x48:r=25:d=3 -c:v libx264 -g 25 -hls_time 1")
	clitest.Must(t, os.CopyFS(s.root+"/delivery", os.DirFS(filepath.Dir(made))))
	stray := "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n" + filepath.Dir(made) + "/a0.ts\n#EXT-X-ENDLIST\n"
	clitest.Must(t, os.WriteFile(s.root+"/delivery/stray.m3u8", []byte(stray), 0o666))
	s.worker("")
	submit := s.farm("submit insert --wait --start "+oracle.Start, s.root+"/delivery", s.root+"/out")
	submit.Exits(t, 3, "1 done, 0 skipped as done before, 1 failed")
	contains(t, submit.Log.Bytes(), "stray.m3u8: line 4", "outside")
	mediatest.Equal(t, "counts", oracle.Steady(75, 1, 25), oracle.Decode(t, s.root+"/out/a.m3u8", 0).Counts())
}
