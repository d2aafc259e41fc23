package farm_test

import (
	"fmt"
	"io"
	"net"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/nats-io/nats-server/v2/server"
)

// fill leaves so many failures in the queue's results, and as many other jobs waiting.
func (s *site) fill(flags string, n int) {
	var failing, waiting []string
	for i := range n {
		failing = append(
			failing,
			fmt.Sprintf("none.ts,f%d.ts", i),
		)
		waiting = append(
			waiting,
			fmt.Sprintf("in.ts,w%d.ts", i),
		)
	}
	worker := s.worker(flags)
	s.submit("--wait -q "+flags, failing...).Exits(s.T, 3, "")
	worker.Kill()
	s.submit(flags, waiting...).Exits(s.T, 0, "")
}

func (s *site) isWhole(n uint64) {
	s.Helper()
	if status := s.status(); status.Failed != n || len(status.Failures) != int(n) ||
		status.Waiting+status.Running != n {
		s.Errorf(
			"%d failed, %d waiting, %d running; want %d of each kind",
			status.Failed,
			status.Waiting,
			status.Running,
			n,
		)
	}
}

// halting passes what the server says on in small pieces, with one long silence and one cut.
func halting(t *testing.T, target string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	clitest.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	silence := sync.OnceFunc(func() { time.Sleep(3 * time.Second) })
	relay := func(client net.Conn, limit int) {
		defer client.Close()
		upstream, err := net.Dial("tcp", target)
		if err != nil {
			return
		}
		defer upstream.Close()
		go func() { _, _ = io.Copy(upstream, client); _ = upstream.Close() }()
		for buffer, sent := make([]byte, 2048), 0; sent < limit; time.Sleep(time.Millisecond) {
			n, err := upstream.Read(buffer)
			sent += n
			if sent > 100<<10 {
				silence()
			}
			if _, errWrite := client.Write(buffer[:n]); err != nil || errWrite != nil {
				return
			}
		}
	}
	go func() {
		for limit := 500 << 10; ; limit = 1 << 30 {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go relay(client, limit)
		}
	}()
	return listener.Addr().String()
}

func TestListingIsWholeOnAPoorLink(t *testing.T) {
	oracle.Slow(t)
	s := newSite(t, &server.Options{})
	s.fill("", 700)
	s.url = "nats://" + halting(t, strings.TrimPrefix(s.url, "nats://"))
	s.isWhole(700)
}

func TestListingIsWholeDuringElections(t *testing.T) {
	oracle.Slow(t)
	var routes []*url.URL
	for range 3 {
		routes = append(routes, &url.URL{Scheme: "nats", Host: "127.0.0.1:" + freePort(t)})
	}
	var sites []*site
	var urls []string
	for i, route := range routes {
		options := &server.Options{
			ServerName: fmt.Sprint("n", i),
			Routes:     routes,
			Cluster:    server.ClusterOpts{Name: "farm", Host: "127.0.0.1"},
		}
		_, err := fmt.Sscan(route.Port(), &options.Cluster.Port)
		clitest.Must(t, err)
		sites = append(sites, newSite(t, options))
		urls = append(urls, sites[i].url)
	}
	s := &site{T: t, root: sites[0].root, url: strings.Join(urls, ",")}
	s.fill("--replicas 3", 600)
	const account, results = server.DEFAULT_GLOBAL_ACCOUNT, "mispstamp-default-results"
	for _, end := range []func(*site){
		func(leader *site) { _ = leader.server.JetStreamStepdownStream(account, results) },
		(*site).stop,
	} {
		var leader *site
		clitest.Eventually(t, "there is a leader", func() bool {
			for _, member := range sites {
				if member.server.JetStreamIsStreamLeader(account, results) {
					leader = member
				}
			}
			return leader != nil
		})
		// The election begins once a listing has asked for some of the results.
		watcher := s.connect()
		asked, err := watcher.SubscribeSync("$JS.API.STREAM.MSG.GET." + results)
		clitest.Must(t, err)
		clitest.Must(t, watcher.Flush())
		var electing sync.WaitGroup
		electing.Go(func() {
			if _, err := asked.NextMsg(time.Minute); err != nil {
				t.Error(err)
			}
			end(leader)
		})
		s.isWhole(600)
		electing.Wait()
	}
}
