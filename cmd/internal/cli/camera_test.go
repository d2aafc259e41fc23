package cli_test

import (
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
)

func TestBatchPairsSubStationFilesInABucket(t *testing.T) {
	const event = "Dialogue: 0,0:00:00.00,0:00:01.00,,,0,0,0,,2022-07-12T09:05:"
	s := s3server.For(t)
	video := oracle.Read(t, oracle.In(t, "h264", "ts"))
	s.Put("in/a.ts", video)
	s.Put("in/a.ASS", []byte(event+"01.000Z"))
	s.Put("in/b.ts", video)
	s.Put("in/b.ssa", []byte(event+"02.000Z"))
	s.Put("logs/a.ass", []byte(event+"03.000Z"))
	s.Put("logs/b.ass", []byte(event+"59.000Z"))
	s.Put("logs/b.srt", []byte("1\n00:00:00,000 --> 00:00:01,000\n2022-07-12T09:05:04.000Z\n"))
	for _, line := range []string{"@/beside --from-camera", "@/paired --from-camera=@/logs"} {
		line = "mispstamp batch insert --scale posix @/in " + line
		clitest.Launch(t, strings.ReplaceAll(line, "@", s3server.Root)).Exits(t, 0, "")
	}
	for i, key := range []string{"beside/a.ts", "beside/b.ts", "paired/a.ts", "paired/b.ts"} {
		want := time.Date(2022, 7, 12, 9, 5, 1+i, 0, time.UTC).UnixMicro()
		if got := oracle.Decode(t, oracle.Write(t, "out.ts", s.Get(key)), 0).Stamps[0].Count; got != uint64(want) {
			t.Errorf("%s begins at %d, and not %d", key, got, want)
		}
	}
}
