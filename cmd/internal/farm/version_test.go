package farm_test

import (
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
)

func (s *site) jetStream() jetstream.JetStream {
	js, err := jetstream.New(s.connect())
	clitest.Must(s.T, err)
	return js
}

// depth returns how many messages the stream of jobs has.
func (s *site) depth() uint64 {
	js := s.jetStream()
	defer js.Conn().Close()
	stream, err := js.Stream(s.Context(), "mispstamp-default-jobs")
	clitest.Must(s.T, err)
	return stream.CachedInfo().State.Msgs
}

// The first release has two streams, no headers, and a job's ID for its subject. Queues hold these, so they never
// change.
func TestQueueOfTheFirstRelease(t *testing.T) {
	s := newSite(t, &server.Options{})
	js := s.jetStream()
	for _, config := range []jetstream.StreamConfig{
		{
			Name: "mispstamp-default-jobs", Subjects: []string{"mispstamp.default.jobs.*"},
			Retention:            jetstream.WorkQueuePolicy,
			MaxMsgsPerSubject:    1,
			Discard:              jetstream.DiscardNew,
			DiscardNewPerSubject: true,
		},
		{
			Name:              "mispstamp-default-results",
			Subjects:          []string{"mispstamp.default.results.*"},
			MaxMsgsPerSubject: 1,
			MaxAge:            720 * time.Hour,
		},
	} {
		_, err := js.CreateStream(t.Context(), config)
		clitest.Must(t, err)
	}
	for subject, text := range map[string]string{
		"jobs.11aa": `{"version":1,"op":"insert","in":"in.ts","out":"a.ts",` +
			`"options":{"start":["2022-07-12T09:05:03.000700Z"]}}`,
		"results.22bb": `{"version":1,"id":"22bb","op":"insert","in":"in.ts","out":"b.ts",` +
			`"status":"failed","exit":3,"error":"in.ts: no room",` +
			`"frames":0,"stamped":0,"seconds":0.1,"worker":"w/1","tries":5}`,
	} {
		_, err := js.Publish(t.Context(), "mispstamp.default."+subject, []byte(text))
		clitest.Must(t, err)
	}
	s.has("a.ts:waiting b.ts:failed")
	s.farm("retry").Exits(t, 3, "submit it again")
	s.submit("--locked", "in.ts,a.ts").Exits(t, 3, "job 11aa is in the queue")
	submit := s.submit("--wait", "in.ts,a.ts", "in.ts,b.ts")
	s.logs(submit, "queued 1 job; 1 were")
	s.worker("")
	submit.Exits(t, 0, "2 done")
	s.has("a.ts:done b.ts:done")
	if got := oracle.Decode(
		t,
		s.root+"/a.ts",
		0,
	).Counts(); !slices.Equal(
		got,
		oracle.Steady(oracle.Frames, 1001, 30000),
	) {
		t.Errorf("counts: %v", got)
	}
	s.farm("purge").Exits(t, 0, "purged 2 jobs")
	s.has("")
}
