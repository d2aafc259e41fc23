package farm_test

import (
	"bytes"
	"net/http"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// limitResults changes the stream of results, as an operator might.
func (s *site) limitResults(change func(*jetstream.StreamConfig)) {
	js, err := jetstream.New(s.connect())
	clitest.Must(s.T, err)
	stream, err := js.Stream(s.Context(), "mispstamp-default-results")
	clitest.Must(s.T, err)
	config := stream.CachedInfo().Config
	change(&config)
	_, err = js.UpdateStream(s.Context(), config)
	clitest.Must(s.T, err)
}

func (s *site) limitAccount(bytes int64) {
	limits := server.JetStreamAccountLimits{MaxMemory: -1, MaxStore: bytes, MaxStreams: -1, MaxConsumers: -1}
	tiers := map[string]server.JetStreamAccountLimits{"": limits}
	clitest.Must(s.T, s.server.GlobalAccount().UpdateJetStreamLimits(tiers))
}

func (s *site) denyToPublish(subjects ...string) {
	denied := &server.Permissions{Publish: &server.SubjectPermission{Deny: subjects}}
	s.options.Users = []*server.User{{Username: "u", Password: "p", Permissions: denied}}
	s.stop()
	s.start()
	s.url = strings.Replace(s.url, "//", "//u:p@", 1)
}

func TestWorkerThatCannotStoreResultsIsUnhealthyUntilItCan(t *testing.T) {
	oracle.Slow(t)
	for words, c := range map[string]struct{ block, unblock func(s *site) }{
		"resource limits exceeded": {func(s *site) { s.limitAccount(1) }, func(s *site) { s.limitAccount(-1) }},
		"maximum bytes exceeded": {
			func(s *site) {
				s.limitResults(func(c *jetstream.StreamConfig) { c.MaxBytes, c.Discard = 1, jetstream.DiscardNew })
			},
			func(s *site) { s.limitResults(func(c *jetstream.StreamConfig) { c.MaxBytes = -1 }) },
		},
		"Permissions Violation": {
			func(s *site) { s.denyToPublish("mispstamp.default.results.*") }, func(s *site) { s.denyToPublish() },
		},
	} {
		t.Run(words, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, &server.Options{})
			s.denyToPublish()
			submit := s.submit("--wait", "in.ts,a.ts", "in.ts,b.ts")
			submit.Says(t, "queued 2 jobs", 1)
			c.block(s)
			worker := s.worker("--lease 2s --tries 1 --metrics 127.0.0.1:0")
			submit.Says(t, "it cannot store results", 1)
			clitest.Eventually(t, "it is listed with the cause", func() bool {
				return bytes.Contains(s.run("workers"), []byte(words))
			})
			status, _ := s.get(worker, "/healthz")
			mediatest.Equal(t, "status", http.StatusServiceUnavailable, status)
			_, page := s.get(worker, "/metrics")
			mediatest.Mentions(t, string(page), "mispstamp_worker_healthy 0", "mispstamp_jobs_held 1")

			c.unblock(s)
			submit.Exits(t, 0, "2 done")
			clitest.Eventually(t, "it is healthy", func() bool {
				return bytes.Contains(s.run("workers --json"), []byte(`"healthy":true`))
			})
		})
	}
}

func TestResultThatIsTooLargeIsStoredInBrief(t *testing.T) {
	s := newSite(t, &server.Options{})
	name := strings.Repeat("n", 200) + ".ts"
	oracle.Run(t, "cp", oracle.Write(t, "cut.ts", s.stream[:len(s.stream)-100]), s.root+"/"+name)
	s.worker("")
	s.limitResults(func(c *jetstream.StreamConfig) { c.MaxMsgSize = 900 })
	submit := s.submit("--wait", name+",a.ts")
	submit.Exits(t, 0, "1 done")
	result := s.results(submit)["a.ts"]
	if result.Status != job.Done || result.Frames == 0 || len(result.Details) == 0 {
		t.Fatalf("%+v", result)
	}
	mediatest.Mentions(t, result.Warnings[0], "too large for the queue")
}
