package farm_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/cli"
	"github.com/mispstamp/mispstamp/cmd/internal/farm"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

func TestMain(m *testing.M) {
	clitest.Main(m, cli.Run, map[string]func(){"module-nats-server": runServer})
}

// runServer is the server as a process, which can be killed.
func runServer() {
	options, err := server.ConfigureOptions(flag.NewFlagSet("", flag.ExitOnError), os.Args[1:], nil, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	s, err := server.NewServer(options)
	if err != nil {
		log.Fatal(err)
	}
	s.ConfigureLogger()
	s.Start()
	s.WaitForShutdown()
}

// site is a NATS server on loopback, and the storage that its workers share. That holds in.ts.
type site struct {
	*testing.T
	root    string
	stream  []byte
	options server.Options
	server  *server.Server
	url     string
}

func newSite(t *testing.T, options *server.Options) *site {
	t.Helper()
	s := &site{T: t, options: *options.Clone()}
	in := oracle.In(t, "h264", "ts")
	s.root = filepath.Dir(in)
	s.stream = oracle.Read(t, in)
	s.options.Host = "127.0.0.1"
	s.options.Port = server.RANDOM_PORT
	s.options.NoSigs = true
	s.options.JetStream = true
	s.options.StoreDir = t.TempDir()
	s.start()
	t.Cleanup(s.stop)
	return s
}

// start starts the server, on the port that it had before.
func (s *site) start() {
	var err error
	s.server, err = server.NewServer(s.options.Clone())
	clitest.Must(s.T, err)
	s.server.Start()
	if !s.server.ReadyForConnections(time.Minute) {
		s.Fatal("the server does not start")
	}
	s.options.Port = s.server.Addr().(*net.TCPAddr).Port
	s.url = "nats://" + s.server.Addr().String()
}

func (s *site) stop() {
	s.server.Shutdown()
	s.server.WaitForShutdown()
}

func (s *site) farm(line string, more ...string) *clitest.Background {
	return clitest.Launch(s.T, "mispstamp farm --server "+s.url+" "+line, more...)
}

func (s *site) worker(flags string) *clitest.Background {
	b := s.farm("work -j 1 "+flags, "--root", s.root)
	s.logs(b, `"msg":"started"`)
	return b
}

func (s *site) logs(b *clitest.Background, words string) {
	b.Until(s.T, "it says "+words, func() bool { return bytes.Contains(b.Log.Bytes(), []byte(words)) })
}

// submit queues rows of an input and an output.
func (s *site) submit(flags string, rows ...string) *clitest.Background {
	manifest := filepath.Join(s.root, "jobs.csv")
	clitest.Must(s.T, os.WriteFile(manifest, []byte("in,out\n"+strings.Join(rows, "\n")), 0o666))
	return s.farm("submit --start "+oracle.Start+" "+flags, "--manifest", manifest, "--root", s.root)
}

func (s *site) status() (status farm.Status) {
	b := s.farm("status --json")
	b.Exits(s.T, 0, "")
	clitest.Must(s.T, json.Unmarshal(b.Out.Bytes(), &status))
	return status
}

// run runs a command that must succeed, and returns what it prints.
func (s *site) run(line string) []byte {
	s.Helper()
	b := s.farm(line)
	b.Exits(s.T, 0, "")
	return b.Out.Bytes()
}

func linesOf[T job.Result | farm.Presence](t *testing.T, text []byte) (values []T) {
	t.Helper()
	for line := range bytes.Lines(text) {
		var value T
		clitest.Must(t, json.Unmarshal(line, &value))
		values = append(values, value)
	}
	return values
}

func (s *site) list(flags string) []job.Result {
	return linesOf[job.Result](s.T, s.run("list --json "+flags))
}

// get asks a worker that serves metrics for a page.
func (s *site) get(worker *clitest.Background, path string) (status int, page []byte) {
	address := regexp.MustCompile(`"address":"([^"]+)"`).FindSubmatch(worker.Log.Bytes())[1]
	response, err := http.Get("http://" + string(address) + path)
	clitest.Must(s.T, err)
	defer response.Body.Close()
	page, err = io.ReadAll(response.Body)
	clitest.Must(s.T, err)
	return response.StatusCode, page
}

func (s *site) connect() *nats.Conn {
	connection, err := nats.Connect(s.url)
	clitest.Must(s.T, err)
	s.Cleanup(connection.Close)
	return connection
}

// results returns what a submit has printed, by output.
func (s *site) results(submit *clitest.Background) map[string]job.Result {
	results := map[string]job.Result{}
	for _, r := range linesOf[job.Result](s.T, submit.Out.Bytes()) {
		results[r.Out] = r
	}
	return results
}

// gate serves an input only once it is opened, so that a test decides how long a job takes.
type gate struct {
	url      string
	open     func()
	requests atomic.Int64
}

func (s *site) gate() *gate {
	opened := make(chan struct{})
	g := &gate{open: sync.OnceFunc(func() { close(opened) })}
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		g.requests.Add(1)
		select {
		case <-opened:
			http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(s.stream))
		case <-r.Context().Done():
		}
	}))
	s.Cleanup(web.Close)
	g.url = web.URL + "/in.ts"
	return g
}

func (g *gate) holds(t *testing.T, jobs int64) {
	t.Helper()
	clitest.Eventually(t, "jobs reach the gate", func() bool { return g.requests.Load() >= jobs })
}
