package cli_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
)

// usesOfABucket fills one, and returns a command for each way in which it can be reached.
func usesOfABucket(t *testing.T, s *s3server.Server) (lines []string) {
	s.Put("in/a.ts", oracle.Read(t, oracle.In(t, "h264", "ts")))
	s.Put("jobs.csv", []byte("op,in\nverify,out/a.ts\n"))
	var subtitles []byte
	for i := range oracle.Frames {
		const cue = "%d\n00:00:00,%03d --> 00:00:00,%03d\n2022-07-12T09:05:03.%03[2]dZ\n\n"
		subtitles = fmt.Appendf(subtitles, cue, i+1, i*1001/30, min((i+1)*1001/30, 999))
	}
	s.Put("in/a.srt", subtitles)
	for _, line := range []string{
		"batch insert @/in @/out --from-camera --verify --report @/report.csv",
		"batch extract @/out @/times",
		"batch insert @/in @/again --from-list @/times --ext mkv",
		"batch --manifest @/jobs.csv",
		"insert @/in/a.ts @/copy.mp4 --from-video @/out/a.ts --verify",
		"verify @/out --html @/report.html",
		"probe @/in",
	} {
		lines = append(lines, "mispstamp "+strings.ReplaceAll(line, "@", s3server.Root))
	}
	return lines
}

func TestBucketFlagsReachEveryRequest(t *testing.T) {
	oracle.Slow(t)
	for flag, isObeyed := range map[string]func(http.Header) bool{
		"--request-payer=requester": func(h http.Header) bool { return h.Get("X-Amz-Request-Payer") == "requester" },
		"--no-sign-request":         func(h http.Header) bool { return h.Get("Authorization") == "" },
	} {
		s := s3server.For(t)
		s.Inject(func(r *http.Request) s3server.Fault {
			if !isObeyed(r.Header) {
				t.Errorf("%s does not reach %s %s", flag, r.Method, r.URL)
			}
			return s3server.None
		})
		for _, line := range usesOfABucket(t, s) {
			clitest.Launch(t, line, flag).Exits(t, 0, "")
		}
	}
}

func TestTimeoutReachesEveryUseOfABucket(t *testing.T) {
	oracle.Slow(t)
	s := s3server.For(t)
	s.Inject(func(r *http.Request) s3server.Fault {
		_, _ = io.Copy(io.Discard, r.Body) // only then does its context tell that the client has gone
		<-r.Context().Done()
		return s3server.Hangup
	})
	for _, line := range usesOfABucket(t, s) {
		before := s.Requests.Load()
		clitest.Launch(t, line, "--timeout=100ms").Exits(t, 3, "within the timeout")
		if waits := s.Requests.Load() - before; waits > 1 {
			t.Errorf("%s waits for %d requests", line, waits)
		}
	}
}

func TestObjectIsStampedInPlace(t *testing.T) {
	oracle.Slow(t)
	s := s3server.For(t)
	const key = "X-Amz-Server-Side-Encryption-Aws-Kms-Key-Id"
	had := http.Header{"X-Amz-Server-Side-Encryption": {"aws:kms"}, key: {"restricted"}, "X-Amz-Tagging": {"a=b"}}
	name := s.PutWith("a.ts", oracle.Read(t, oracle.In(t, "h264", "ts")), had)
	const insert = "mispstamp insert -y --start 2022-07-12T09:05:03Z"
	clitest.Launch(t, insert+" --sse none", name, name).Exits(t, 2, "--sse takes")
	clitest.Launch(t, insert+" --verify --storage-class STANDARD_IA", name, name).Exits(t, 0, "verified")
	had.Set("X-Amz-Storage-Class", "STANDARD_IA")
	for header := range had {
		if got := s.Header("a.ts").Get(header); got != had.Get(header) {
			t.Errorf("%s is %q", header, got)
		}
	}
}
