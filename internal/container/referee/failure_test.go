package referee_test

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/commit"
	"github.com/mispstamp/mispstamp/internal/storage/file"
	"github.com/mispstamp/mispstamp/internal/testutil/faultydisk"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
)

// scene is a presentation, and an output that replaces it. A plus sign stands for a stamp.
type scene struct {
	output
	old texts
}

var stamping = backend.WriteOptions{Overwrite: true, InPlace: true, Purpose: "stamps"}

func ladder(stamp string) texts {
	n := 1 + len(stamp)
	from := func(offset int) string { return fmt.Sprintf("#EXT-X-BYTERANGE:%d@%d", n, offset) }
	return texts{
		"out/main.m3u8":  master("one/v.m3u8", "many.m3u8"),
		"out/one/v.m3u8": list(from(0), "v.ts", from(n), "v.ts"),
		"out/one/v.ts":   "a" + stamp + "b" + stamp,
		"out/many.m3u8":  list("1.ts", "../up/2.ts"),
		"out/1.ts":       "c" + stamp,
		"up/2.ts":        "d" + stamp,
	}
}

func dash(letters string) texts {
	return texts{
		"out/main.mpd": manifest("static"),
		"out/init.mp4": letters[:1], "out/v/1.m4s": letters[1:2], "out/v/2.m4s": letters[2:],
	}
}

var scenes = map[string]scene{
	"in place": {output{main: "out/main.m3u8", files: ladder("+"), options: stamping}, ladder("")},
	"new":      {output{main: "out/main.m3u8", files: ladder("+")}, texts{}},
	"another":  {output{main: "out/main.mpd", files: dash("xbz"), options: replacing}, dash("abc")},
}

func journalOf(main string) string { return path.Dir(main) + "/.mispstamp-journal-" + commit.Key(main) }

// plays fails unless each rendition has the old pictures or the new ones.
func (c scene) plays(t *testing.T, when string, now texts) {
	t.Helper()
	pictures := func(files texts) string { return strings.ReplaceAll(fmt.Sprint(files.play(c.main)), "+", "") }
	if got := pictures(now); got != pictures(c.old) && got != pictures(c.files) {
		t.Fatalf("%s, it plays %s:\n%q", when, got, now)
	}
}

// repeat checks what a run has left, and then does as the same command would.
func (c scene) repeat(t *testing.T, s site, when string) {
	t.Helper()
	c.plays(t, when, s.contents(t))
	isRepeat, err := c.recover(t.Context(), s.root)
	must(t, err)
	visible := s.contents(t)
	maps.DeleteFunc(visible, func(name, _ string) bool { return strings.Contains(name, "/.mispstamp") })
	isNew := maps.Equal(visible, c.files)
	if (!isNew && !maps.Equal(visible, c.old)) || (isRepeat && !isNew) {
		t.Fatalf("%s, the next run finds a mixture:\n%q", when, visible)
	}
	c.options.Overwrite = c.options.Overwrite || isNew
	must(t, c.write(t.Context(), s.root))
	s.has(t, when+" and another run", c.files)
}

func TestEachCallToTheDiskMayFail(t *testing.T) {
	for name, c := range scenes {
		s := site{root: t.TempDir()}
		for n := int64(1); ; n++ {
			s.reset(t, c.old)
			disk := &faultydisk.Disk{Failing: n}
			c.disk = disk
			want := c.files
			err := c.write(t.Context(), s.root)
			if err != nil {
				want = c.old
			}
			s.has(t, fmt.Sprintf("%s: after call %d failed with %v", name, n, err), want)
			if disk.Calls.Load() < n {
				must(t, err)
				break
			}
		}
	}
}

func TestEachRequestMayFail(t *testing.T) {
	s := newBucket(t)
	for name, c := range scenes {
		for n := int64(1); ; n += stride(2) {
			s.reset(t, c.old)
			var requests atomic.Int64
			s.server.Inject(func(r *http.Request) s3server.Fault {
				switch {
				case requests.Add(1) != n:
					return s3server.None
				case r.Method == http.MethodPut || r.Method == http.MethodDelete:
					return s3server.Forbidden
				}
				return s3server.Hangup
			})
			err := c.write(t.Context(), s.root)
			s.server.Inject(nil)
			when := fmt.Sprintf("%s: after request %d failed with %v", name, n, err)
			if requests.Load() < n {
				must(t, err)
				break
			}
			if err != nil {
				s.has(t, when, c.old)
			}
			c.repeat(t, s, when)
		}
	}
}

// stride returns how far to step through the requests: after a kill, the next run waits a second for the lease.
func stride(short int64) int64 {
	if testing.Short() {
		return 5 * short
	}
	return 1
}

// victimVariable has the test program play a scene in a root, and die: "SCENE,ROOT,MOMENT".
const victimVariable = "MISPSTAMP_TEST_VICTIM"

func TestMain(m *testing.M) {
	part := strings.Split(os.Getenv(victimVariable), ",")
	if len(part) < 3 {
		os.Exit(m.Run())
	}
	c := scenes[part[0]]
	c.disk = &deadlyDisk{moment: part[2]}
	_, err := c.recover(context.Background(), part[1])
	if err == nil {
		err = c.write(context.Background(), part[1])
	}
	if err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
}

// deadlyDisk kills its process before or after a link or a rename.
type deadlyDisk struct {
	file.System
	moment string // the number of a step, or "before NAME" or "after NAME" for the renaming of a file to that
	steps  atomic.Int64
}

func (d *deadlyDisk) step(moment string) {
	if fmt.Sprint(d.steps.Add(1)) == d.moment || moment == d.moment {
		self, _ := os.FindProcess(os.Getpid())
		_ = self.Kill()
		select {}
	}
}

func (d *deadlyDisk) Rename(from, to string) error {
	d.step("before " + filepath.Base(to))
	defer d.step("after " + filepath.Base(to))
	return d.System.Rename(from, to)
}

func (d *deadlyDisk) Link(from, to string) error {
	d.step("")
	defer d.step("")
	return d.System.Link(from, to)
}

// kill has another process play a scene, and reports whether it came to the moment at which it is killed.
// For a bucket, that is the number of a request.
func kill(t *testing.T, s site, name, moment string) bool {
	t.Helper()
	victim := exec.CommandContext(t.Context(), os.Args[0])
	victim.Env = append(os.Environ(), fmt.Sprintf("%s=%s,%s,%s", victimVariable, name, s.root, moment))
	var said strings.Builder
	victim.Stdout = &said
	started := make(chan struct{})
	if s.server != nil {
		n, err := strconv.ParseInt(moment, 10, 64)
		must(t, err)
		var requests atomic.Int64
		s.server.Inject(func(*http.Request) s3server.Fault {
			<-started
			if requests.Add(1) < n {
				return s3server.None
			}
			_ = victim.Process.Kill()
			return s3server.Hangup
		})
		defer s.server.Inject(nil)
	}
	must(t, victim.Start())
	close(started)
	err := victim.Wait()
	if said.Len() > 0 {
		t.Fatal(said.String())
	}
	return err != nil
}

func TestKillAtAnyMoment(t *testing.T) {
	onEachSite(t, func(t *testing.T, s site) {
		step := int64(1)
		if s.server != nil {
			step = 7 * stride(1)
		}
		for name, c := range scenes {
			n := int64(1)
			for s.reset(t, c.old); kill(t, s, name, fmt.Sprint(n)); n += step {
				c.repeat(t, s, fmt.Sprintf("%s: after a kill at step %d", name, n))
				s.reset(t, c.old)
			}
			if n == 1 {
				t.Errorf("%s was never killed", name)
			}
		}
	})
}

// killAt leaves the scene "in place" as a kill at a moment does.
func killAt(t *testing.T, s site, moment string) {
	t.Helper()
	s.reset(t, scenes["in place"].old)
	if !kill(t, s, "in place", moment) {
		t.Fatal("it has come to its end")
	}
}

func TestKillWhileTakingBack(t *testing.T) {
	s := site{root: t.TempDir()}
	c := scenes["in place"]
	for n := range int64(14) {
		killAt(t, s, "before main.m3u8")
		kill(t, s, "in place", fmt.Sprint(n+1))
		c.repeat(t, s, fmt.Sprintf("after a second kill at step %d", n+1))
	}
}

func TestTakingBackInACopyOfTheFolder(t *testing.T) {
	s := site{root: t.TempDir()}
	c := scenes["in place"]
	killAt(t, s, "after v.ts")
	s.reset(t, s.contents(t))
	c.repeat(t, s, "in the copy")
}

func TestOnlyTheSamePurposeRepeatsAFinishedCommit(t *testing.T) {
	s := site{root: t.TempDir()}
	c := scenes["in place"]
	killAt(t, s, "after main.m3u8")
	var repeats []bool
	for _, purpose := range []string{"stamps", "stamps", "KLV", "stamps"} {
		c.options.Purpose = purpose
		isRepeat, err := c.recover(t.Context(), s.root)
		must(t, err)
		repeats = append(repeats, isRepeat)
	}
	if !slices.Equal(repeats, []bool{true, true, false, false}) {
		t.Errorf("repeats: %v", repeats)
	}
}
