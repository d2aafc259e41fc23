package farm_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/nats-io/nats-server/v2/server"
)

func TestFarmSurvivesAKillAndARestart(t *testing.T) {
	oracle.Slow(t)
	s := newSite(t, &server.Options{})
	g := s.gate()
	var rows, want []string
	for i := range 300 {
		in := "in.ts"
		if i >= 100 && i < 103 { // these stop all three workers, each with a job in hand
			in = g.url
		}
		rows = append(rows, fmt.Sprintf("%s,out/%03d.ts", in, i))
		want = append(want, fmt.Sprintf("%03d.ts", i))
	}
	submit := s.submit("--wait --verify", rows...)
	s.logs(submit, "queued 300 jobs")
	flags := "--lease 3s --tries 50 --allow-url " + g.url
	victim := s.worker(flags)
	_ = s.worker(flags)
	_ = s.worker(flags)
	g.holds(t, 3)
	clitest.Must(t, victim.Process.Kill())
	s.stop()
	g.open()
	s.start()

	submit.Exits(t, 0, "0 failed")
	if files := clitest.OutputsIn(t, s.root+"/out"); !slices.Equal(files, want) || len(s.results(submit)) != 300 {
		t.Errorf("%d results; files: %v", len(s.results(submit)), files)
	}
	clitest.Launch(t, "mispstamp verify --strict", s.root+"/out").Exits(t, 0, "300 of 300 inputs pass")
	if got := oracle.Decode(
		t,
		s.root+"/out/101.ts",
		0,
	).Counts(); !slices.Equal(
		got,
		oracle.Steady(oracle.Frames, 1001, 30000),
	) {
		t.Errorf("counts: %v", got)
	}
	if status := s.status(); status.Done != 300 || status.Waiting+status.Running+status.Failed != 0 {
		t.Errorf("%+v", status)
	}
}

func TestWorkersJudgeByAPolicy(t *testing.T) {
	s := newSite(t, &server.Options{})
	policy := s.root + "/order.toml"
	clitest.Must(t, os.WriteFile(policy, []byte("require-lock = true"), 0o666))
	_ = s.worker("")
	s.submit("--wait --locked --policy "+policy, "in.ts,done/locked.ts").Exits(t, 0, "1 done")
	s.submit("--wait --policy "+policy, "in.ts,done/refused.ts").Exits(t, 1, "unlocked")
	s.submit("--wait", "in.ts,done/unlocked.ts").Exits(t, 0, "1 done")

	junit := oracle.Temp(t, "verdicts.xml")
	verdicts := s.farm("submit verify --wait", s.root+"/done", "--root", s.root, "--policy", policy, "--junit", junit)
	verdicts.Exits(t, 1, "1 done, 0 skipped as done before, 1 failed")
	contains(t, verdicts.Out.Bytes(), `"first":"2022-07-12T09:05:03.0007Z"`, `"locked":true`)
	contains(t, oracle.Read(t, junit), `tests="2" failures="1"`, `type="unlocked"`)

	// What a policy names must be under the root too.
	clitest.Must(t, os.WriteFile(policy, fmt.Appendf(nil, "against = %q", oracle.Fixture("h264")), 0o666))
	s.submit("--wait --policy "+policy, "in.ts,done/other.ts").Exits(t, 3, "outside the worker's root")
}

func TestFarmReports(t *testing.T) {
	s := newSite(t, &server.Options{})
	clitest.Must(t, os.WriteFile(s.root+"/bad.ts", []byte("not media"), 0o666))
	rows := []string{"in.ts,good.ts", "bad.ts,none.ts", "in.ts,../outside.ts"}
	s.submit("", rows...).Exits(t, 0, "queued 3 jobs; 0 were")
	submit := s.submit("--wait", rows...)
	s.logs(submit, "queued 0 jobs; 3 were")
	if status := s.status(); status.Waiting != 3 {
		t.Errorf("%+v", status)
	}
	_, err := s.connect().Request("mispstamp.default.jobs.future", []byte(`{"version":2,"in":{}}`), time.Minute)
	clitest.Must(t, err)

	worker := s.worker("--metrics 127.0.0.1:0")
	submit.Exits(t, 3, "1 done, 0 skipped as done before, 2 failed")
	if bad := s.results(submit)["none.ts"]; bad.Tries != 1 || bad.Exit != 3 || bad.Version != 1 {
		t.Errorf("bad input: %+v", bad)
	}
	s.logs(worker, "version 2")
	clitest.Eventually(t, "the queue is empty", func() bool { return s.status().Running == 0 })
	status := s.farm("status")
	status.Exits(t, 0, "")
	contains(
		t,
		status.Out.Bytes(),
		"waiting 0\nrunning 0\ndone    1\nfailed  3\n",
		"bad.ts: ",
		"outside the worker's root",
		"version 2",
	)

	_, metrics := s.get(worker, "/metrics")
	contains(
		t,
		metrics,
		"mispstamp_jobs_total{status=\"done\"} 1\n",
		"mispstamp_jobs_total{status=\"failed\"} 3\n",
		"mispstamp_frames_total 30\n",
		"mispstamp_retries_total 0\n",
		"mispstamp_jobs_running 0\n",
		"mispstamp_queue_depth 0\n",
		"mispstamp_worker_healthy 1\n",
	)
	for line := range bytes.Lines(worker.Log.Bytes()) {
		var entry struct{ Level, Msg, Worker string }
		if err := json.Unmarshal(
			line,
			&entry,
		); err != nil || entry.Level == "" || entry.Msg == "" ||
			entry.Worker == "" {
			t.Errorf("not a line of the log: %s", line)
		}
	}
}

func contains(t *testing.T, text []byte, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !bytes.Contains(text, []byte(part)) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func TestFarmKeepsALongJobAndDrains(t *testing.T) {
	oracle.Slow(t)
	s := newSite(t, &server.Options{})
	g, connection := s.gate(), s.connect()
	answers, err := connection.SubscribeSync("$JS.ACK.>")
	clitest.Must(t, err)
	clitest.Must(t, connection.Flush())
	s.submit("", g.url+",long.ts", "in.ts,next.ts").Exits(t, 0, "")
	worker := s.worker("--lease 1s --allow-url " + g.url)
	g.holds(t, 1)
	clitest.Must(t, worker.Process.Signal(syscall.SIGTERM))
	s.logs(worker, "draining")
	for range 4 { // more than a lease's worth
		if answer, err := answers.NextMsg(time.Minute); err != nil || string(answer.Data) != "+WPI" {
			t.Fatalf("no heartbeat: %v, %v", answer, err)
		}
	}
	g.open()
	worker.Exits(t, 0, "stopped")
	if status := s.status(); status.Done != 1 ||
		!slices.Equal(clitest.OutputsIn(t, s.root), []string{"in.ts", "jobs.csv", "long.ts"}) {
		t.Errorf("%+v; files: %v", status, clitest.OutputsIn(t, s.root))
	}
}

func TestFarmRetriesAPassingFault(t *testing.T) {
	s := newSite(t, &server.Options{})
	const requests = 5 // in one try of a job
	var flaky, down atomic.Int64
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/down.ts" {
			down.Add(1)
		} else if flaky.Add(1) > requests {
			http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(s.stream))
			return
		}
		w.WriteHeader(http.StatusServiceUnavailable)
	}))
	defer web.Close()
	worker := s.worker("--tries 3 --back-off 20ms --allow-url " + web.URL)
	submit := s.submit("--wait", web.URL+"/flaky.ts,a.ts", web.URL+"/down.ts,b.ts")
	submit.Exits(t, 3, "1 done")
	if r := s.results(
		submit,
	); r["a.ts"].Tries != 2 || r["b.ts"].Tries != 3 || r["b.ts"].Status != job.Failed ||
		down.Load() != 3*requests {
		t.Errorf("%d requests; %+v", down.Load(), r)
	}
	s.logs(worker, `"after":"20ms"`)
	s.logs(worker, `"after":"40ms"`)
}

func TestFarmGivesUpAJobThatEndsItsWorkers(t *testing.T) {
	oracle.Slow(t)
	s := newSite(t, &server.Options{})
	g := s.gate()
	flags := "--tries 2 --lease 1s --allow-url " + g.url
	submit := s.submit("--wait", g.url+",out.ts")
	for try := range int64(2) {
		worker := s.worker(flags)
		g.holds(t, try+1)
		clitest.Must(t, worker.Process.Kill())
	}
	s.worker(flags)
	submit.Exits(t, 3, "given up after 2 tries")
	if status := s.status(); status.Failed != 1 || !strings.Contains(status.Failures[0].Error, g.url) ||
		g.requests.Load() != 2 {
		t.Errorf("%d requests; %+v", g.requests.Load(), status)
	}
}

func TestFarmWorkerEndsWhenItsQueueIsGone(t *testing.T) {
	oracle.Slow(t)
	s := newSite(t, &server.Options{})
	worker := s.worker("")
	s.stop()
	s.options.StoreDir = s.root
	s.start()
	worker.Exits(t, 3, "the queue is gone")
}

func TestFarmRefusesANameThatJSONCannotHold(t *testing.T) {
	s := newSite(t, &server.Options{})
	s.farm("submit strip", s.root, s.root+"/caf\xe9").Exits(t, 3, "not UTF-8")
}
