package farm_test

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
)

func freePort(t *testing.T) string {
	_, port, err := net.SplitHostPort(clitest.FreeAddress(t, "tcp"))
	clitest.Must(t, err)
	return port
}

func TestFarmSurvivesFiveCrashesOfTheServer(t *testing.T) {
	oracle.Slow(t)
	distributions, _ := oracle.Run(t, filepath.Join(oracle.Root(), "scripts", "debian-nats.sh"))
	for name, program := range map[string]string{
		"module":       "module-nats-server",
		"distribution": string(bytes.TrimSpace(distributions)),
	} {
		t.Run(name+"/files", func(t *testing.T) {
			root := filepath.Dir(oracle.In(t, "h264", "ts"))
			clitest.Must(t, os.Mkdir(root+"/out", 0o777))
			crashFiveTimes(
				t,
				program,
				root,
				func() []string { return clitest.OutputsIn(t, root+"/out") },
				func(name string) string { return root + "/out/" + name },
			)
		})
		t.Run(name+"/bucket", func(t *testing.T) {
			s := s3server.For(t)
			s.Put("farm/in.ts", oracle.Read(t, oracle.In(t, "h264", "ts")))
			s.Flaky(12, 1)
			outputs := func() (names []string) {
				for _, key := range s.Keys() {
					if key != "farm/in.ts" {
						names = append(names, strings.TrimPrefix(key, "farm/out/"))
					}
				}
				return names
			}
			crashFiveTimes(
				t,
				program,
				s3server.Root+"/farm",
				outputs,
				func(name string) string { return oracle.Write(t, name, s.Get("farm/out/"+name)) },
			)
			t.Logf("%d of %d requests met a fault", s.Faults.Load(), s.Requests.Load())
			if s.Faults.Load() < 100 {
				t.Error("too few")
			}
		})
	}
}

func crashFiveTimes(t *testing.T, program, root string, outputs func() []string, fetch func(name string) string) {
	const jobs, lease = 300, 3 * time.Second
	port, store := freePort(t), t.TempDir()
	s := &site{T: t, root: root, url: "nats://127.0.0.1:" + port}
	serve := func() *clitest.Background {
		server := clitest.Launch(t, program+" -js -a 127.0.0.1 -p "+port, "-sd", store)
		server.Says(t, "Server is ready", 1)
		return server
	}
	server := serve()
	manifest := []byte("in,out,start\n")
	var want []string
	for i := range jobs {
		want = append(want, fmt.Sprintf("%03d.ts", i))
		manifest = fmt.Appendf(
			manifest,
			"%s/in.ts,%[1]s/out/%s,2022-07-12T09:%02d:%02d.000700Z\n",
			root,
			want[i],
			5+(i+3)/60,
			(i+3)%60,
		)
	}
	submit := s.farm("submit --wait --verify", "--root", root, "--manifest", oracle.Write(t, "jobs.csv", manifest))
	s.logs(submit, "queued 300 jobs")
	workers := []*clitest.Background{
		s.worker(fmt.Sprint("--back-off 100ms --lease ", lease)),
		s.worker(fmt.Sprint("--back-off 100ms --lease ", lease)),
	}

	// A stall is a time in which the server is up, and there is neither a new output nor a new result.
	var longest time.Duration
	crashes := 0
	steps := 0
	moved := time.Now()
	clitest.Eventually(t, "the jobs end", func() bool {
		made := len(outputs())
		if now := made + len(submit.Out.Bytes()); now != steps {
			steps = now
			longest = max(longest, time.Since(moved))
			moved = time.Now()
		}
		if crashes < 5 && made >= 40*(crashes+1) && !submit.HasEnded() {
			server.Kill()
			crashes, server, moved = crashes+1, serve(), time.Now()
		}
		return submit.HasEnded()
	})
	submit.Exits(t, 0, "0 failed")
	t.Logf("the longest stall was %s", longest)
	if longest > 2*lease || crashes != 5 {
		t.Errorf("%d crashes", crashes)
	}
	clitest.Eventually(t, "the queue is empty", func() bool { return s.depth() == 0 })
	if !slices.Equal(outputs(), want) || len(s.results(submit)) != jobs {
		t.Errorf("%d results; outputs: %v", len(s.results(submit)), outputs())
	}
	if status := s.status(); status.Done != jobs || status.Waiting+status.Running+status.Failed != 0 {
		t.Errorf("%+v", status)
	}
	for _, worker := range workers {
		s.logs(worker, "waiting for the server")
	}
	clitest.Launch(t, "mispstamp verify --strict", root+"/out").Exits(t, 0, "300 of 300 inputs pass")
	for i := 0; i < jobs; i += 40 {
		if got, first := oracle.Decode(
			t,
			fetch(want[i]),
			0,
		).Counts(), oracle.Steady(1, 1, 1)[0]+uint64(
			i,
		)*1e6; len(got) != oracle.Frames ||
			got[0] != first {
			t.Errorf("%s: %v, want %d first", want[i], got, first)
		}
	}
}
