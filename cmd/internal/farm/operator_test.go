package farm_test

import (
	"net/http"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/farm"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
	"github.com/nats-io/nats-server/v2/server"
)

// states returns each output with its state.
func (s *site) states() string {
	var words []string
	for _, r := range s.list("") {
		words = append(words, r.Out+":"+string(r.Status))
	}
	slices.Sort(words)
	return strings.Join(words, " ")
}

func (s *site) has(want string) {
	s.Helper()
	if got := s.states(); got != want {
		s.Errorf("the jobs are %q, want %q", got, want)
	}
}

func TestOneOutputHasOneJob(t *testing.T) {
	oracle.Slow(t)
	s := newSite(t, &server.Options{})
	g := s.gate()
	const mistake = "-y --scale posix"
	s.submit(mistake, g.url+",out.ts").Exits(t, 0, "queued 1 job")
	id := farm.ShortID(s.list("")[0].ID)
	s.submit("-y", "in.ts,out.ts").Exits(t, 3, "first run: mispstamp farm cancel "+id)

	// The worker with the mistake is frozen until the correction is done, and has no heartbeat due before it commits.
	slow := s.worker("--lease 15s --allow-url " + g.url)
	g.holds(t, 1)
	s.has("out.ts:running")
	s.submit("-y", "in.ts,out.ts").Exits(t, 3, "is in the queue to write it")
	clitest.Must(t, slow.Process.Signal(syscall.SIGSTOP))
	g.open()
	s.worker("--lease 1s --allow-url " + g.url)
	s.farm("purge --all").Exits(t, 0, "purged 1 job")
	s.submit("-y --wait", "in.ts,out.ts").Exits(t, 0, "1 done")
	clitest.Must(t, slow.Process.Signal(syscall.SIGCONT))
	s.logs(slow, `"msg":"dropped"`)
	if got := oracle.Decode(
		t,
		s.root+"/out.ts",
		0,
	).Counts(); !slices.Equal(
		got,
		oracle.Steady(oracle.Frames, 1001, 30000),
	) {
		t.Errorf("counts: %v", got)
	}
	s.has("out.ts:done")
}

func TestCancelRetryAndPurge(t *testing.T) {
	oracle.Slow(t)
	s := newSite(t, &server.Options{})
	g := s.gate()
	submit := s.submit("--wait", "in.ts,a.ts", "late.ts,b.ts", g.url+",day/c.ts", "in.ts,day/d.ts", "in.ts,day2/e.ts")
	s.logs(submit, "warning: no worker is running")
	worker := s.worker("--lease 1s --allow-url " + g.url)
	g.holds(t, 1)
	s.has("a.ts:done b.ts:failed day/c.ts:running day/d.ts:waiting day2/e.ts:waiting")
	clitest.Eventually(t, "the job's worker is known", func() bool { return s.list("--state running")[0].Worker != "" })
	contains(t, s.run("list --state failed"), "ID  ", "failed  insert  late.ts  b.ts", "no such file")
	if workers := linesOf[farm.Presence](
		t,
		s.run("workers --json"),
	); len(workers) != 1 || !workers[0].Healthy || workers[0].Done != 1 ||
		len(workers[0].Jobs) != 1 {
		t.Errorf("%+v", workers)
	}

	s.farm("cancel").Exits(t, 2, "--all")
	s.farm("cancel dax").Exits(t, 2, "no job has")
	s.farm("cancel day/d.ts").Exits(t, 0, "cancelled 1 job")
	s.farm("cancel day a.ts").Exits(t, 0, "cancelled 1 job; 2 had ended")
	submit.Exits(t, 3, "2 done, 0 skipped as done before, 1 failed, 2 cancelled")
	s.logs(worker, `"msg":"dropped"`)
	s.has("a.ts:done b.ts:failed day/c.ts:cancelled day/d.ts:cancelled day2/e.ts:done")
	if files := oracle.List(t, s.root+"/day"); len(files) > 0 {
		t.Errorf("cancelled jobs have left %v", files)
	}

	clitest.Must(t, os.WriteFile(s.root+"/late.ts", s.stream, 0o666))
	s.farm("retry --wait").Exits(t, 0, "1 done")
	s.farm("retry --wait "+s.list("day/d.ts")[0].ID[:6]).Exits(t, 0, "1 done")
	s.has("a.ts:done b.ts:done day/c.ts:cancelled day/d.ts:done day2/e.ts:done")
	s.farm("purge --state done").Exits(t, 0, "purged 4 jobs")
	s.has("day/c.ts:cancelled")

	clitest.Must(t, worker.Process.Signal(syscall.SIGTERM))
	worker.Exits(t, 0, "stopped")
	s.farm("workers").Exits(t, 0, "no worker is running")
	submit = s.submit("--wait", "in.ts,f.ts")
	s.logs(submit, "queued 1 job")
	s.farm("purge").Exits(t, 0, "purged 1 job; 1 have not ended")
	s.farm("purge --all").Exits(t, 0, "purged 1 job")
	submit.Exits(t, 3, "0 done")
	s.has("")
}

func TestSuccessClearsAFailure(t *testing.T) {
	s := newSite(t, &server.Options{})
	s.worker("")
	s.submit("--wait --nano", "in.ts,out.ts").Exits(t, 3, "1 failed")
	s.submit("--wait", "in.ts,out.ts").Exits(t, 0, "1 done")
	if status := s.status(); status.Done != 1 || status.Failed != 0 {
		t.Errorf("%+v", status)
	}
}

func TestMistypedQueue(t *testing.T) {
	s := newSite(t, &server.Options{})
	s.submit("--queue night1", "in.ts,a.ts").Exits(t, 0, "warning: there was no queue night1")
	for _, command := range []string{"status", "list", "workers", "cancel --all", "retry", "purge"} {
		s.farm(command+" --queue other").Exits(t, 2, `no queue "other", only night1`)
	}
	for _, slip := range []string{"dfeault", "Default", "nigt1", "nighr1"} {
		s.submit("--queue "+slip, "in.ts,a.ts").Exits(t, 2, "--create")
	}
	s.farm("work --queue defaul --root", s.root).Exits(t, 2, `but there is "default"`)
	for _, name := range []string{"night2", "night12", "rack-a", "rack-b", "light1 --create"} {
		s.submit("--queue "+name, "in.ts,a.ts").Exits(t, 0, "queued 1 job")
	}
}

func TestWorkerWithoutItsStorageGivesJobsBack(t *testing.T) {
	oracle.Slow(t)
	s := newSite(t, &server.Options{})
	mount := t.TempDir()
	clitest.Must(t, os.WriteFile(mount+"/NOT_MOUNTED", nil, 0o666))
	unmounted := s.farm("work -j 2 --tries 1 --back-off 0s --metrics 127.0.0.1:0 --root", mount)
	submit := s.submit("--wait", "in.ts,out/a.ts", "in.ts,out/b.ts", "in.ts,out/c.ts")
	unmounted.Says(t, `"msg":"given back"`, 4)
	s.logs(submit, "no worker is healthy")
	if status, page := s.get(
		unmounted,
		"/healthz",
	); status != http.StatusServiceUnavailable ||
		!strings.Contains(string(page), "is it mounted?") {
		t.Errorf("%d %s", status, page)
	}
	_, metrics := s.get(unmounted, "/metrics")
	contains(t, metrics, "mispstamp_worker_healthy 0\n", "mispstamp_queue_depth 3\n")
	contains(t, s.run("workers"), "is it mounted?")
	if files := oracle.List(t, mount); len(files) > 1 {
		t.Errorf("it has written %v under the mount point", files)
	}

	clitest.Must(t, os.Rename(s.root+"/in.ts", mount+"/in.ts"))
	submit.Exits(t, 0, "3 done")
	if status, _ := s.get(unmounted, "/healthz"); status != http.StatusOK {
		t.Error(status)
	}
	// An input that is simply missing fails: at once, or from an empty folder once no worker has found it.
	clitest.Must(t, os.Mkdir(mount+"/empty", 0o777))
	s.submit(
		"--wait",
		"typo/in.ts,d.ts",
		"empty/in.ts,e.ts",
		"in.ts,f.ts",
	).Exits(
		t,
		3,
		"1 done, 0 skipped as done before, 2 failed",
	)

	// Several such jobs are not failed, and hold up no other.
	s.submit("", "empty/1.ts,g.ts", "empty/2.ts,h.ts", "empty/3.ts,i.ts").Exits(t, 0, "")
	s.submit("--wait", "in.ts,j.ts").Exits(t, 0, "1 done")
	if running := s.list("--state running"); len(running) != 3 {
		t.Errorf("%+v", running)
	}
}

func TestWorkerThatIsDeniedItsBucketGivesJobsBack(t *testing.T) {
	oracle.Slow(t)
	s := newSite(t, &server.Options{})
	bucket := s3server.For(t)
	worker := s.farm("work --tries 1 --back-off 0s --root " + s3server.Root)
	s.logs(worker, `"msg":"started"`)
	bucket.Inject(func(*http.Request) s3server.Fault { return s3server.Forbidden })
	submit := s.submit("--wait", "in.ts,a.ts", "missing.ts,b.ts")
	s.logs(submit, "no worker is healthy")
	bucket.Inject(nil)
	// Both must have been given back, or the object could come between a job's failure and the look at the bucket.
	s.logs(worker, "not in.ts; is it the right root?")
	s.logs(worker, "not missing.ts; is it the right root?")
	bucket.Put("in.ts", s.stream)
	submit.Exits(t, 3, "1 done, 0 skipped as done before, 1 failed")
	if r := s.results(submit); r["a.ts"].Status != job.Done || !strings.Contains(r["b.ts"].Error, "no such object") {
		t.Errorf("%+v", r)
	}
}

func TestWorkerThatMayNotPullSaysSo(t *testing.T) {
	denied := &server.Permissions{Publish: &server.SubjectPermission{Deny: []string{"$JS.API.CONSUMER.MSG.NEXT.>"}}}
	s := newSite(t, &server.Options{Users: []*server.User{{Username: "u", Password: "p", Permissions: denied}}})
	s.url = strings.Replace(s.url, "//", "//u:p@", 1)
	s.farm("work --root", s.root).Exits(t, 3, `Publish to "$JS.API.CONSUMER.MSG.NEXT`)
}

func TestOneOutputHasOneJobWhateverItsRoot(t *testing.T) {
	s := newSite(t, &server.Options{})
	s.submit("", "in.ts,out/a.ts").Exits(t, 0, "queued 1 job")
	s.farm("submit --start "+oracle.Start+" --manifest", s.root+"/jobs.csv").Exits(t, 3, "is in the queue to write it")
	s.farm("submit strip", s.root, s.root+"/stripped").Exits(t, 0, "queued 1 job")
	s.submit("", "in.ts,stripped/in.ts").Exits(t, 3, "is in the queue to write it")
	s.submit("", "in.ts,http://127.0.0.1/b.ts?sig=1").Exits(t, 0, "queued 1 job")
	s.submit("", "in.ts,http://127.0.0.1/b.ts?sig=2").Exits(t, 3, "is in the queue to write it")

	s.farm("cancel --all").Exits(t, 0, "cancelled 3 jobs")
	s.submit("", "in.ts,stripped/in.ts").Exits(t, 0, "queued 1 job")
	s.has("http://127.0.0.1/b.ts?sig=***:cancelled out/a.ts:cancelled stripped/in.ts:waiting")
}
