package bucket_test

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/s3/bucket"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
	"github.com/pkg/errors"
)

var client = bucket.NewClient(bucket.Options{FirstPause: 100 * time.Microsecond})

var madeSo = bucket.Description{Text: func() string { return "made so" }}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it cannot fail
	return data
}

func TestReadsAnywhereThroughFaults(t *testing.T) {
	s, data := s3server.For(t), noise(9<<20+17)
	s.Flaky(5, 1)
	r, err := client.Open(t.Context(), s.Put("a b+c?d#e%41é.ts", data))
	must(t, err)
	var readers sync.WaitGroup
	for seed := range uint64(3) {
		readers.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			for range 20 {
				at := random.IntN(len(data))
				got := make([]byte, random.IntN(1<<random.IntN(23)))
				r.Prefetch(random.Int64N(r.Size))
				want := data[at:min(at+len(got), len(data))]
				if n, err := r.ReadAt(got, int64(at)); !bytes.Equal(got[:n], want) || (err == nil) != (n == len(got)) {
					t.Errorf("%d bytes at %d: got %d, %v", len(got), at, n, err)
				}
			}
		})
	}
	readers.Wait()
	if s.Faults.Load() == 0 {
		t.Error("there was no fault")
	}
}

// overlap makes each request wait a little, and returns the most that were in hand at once.
func overlap(s *s3server.Server) *atomic.Int64 {
	var now, most atomic.Int64
	s.Inject(func(*http.Request) s3server.Fault {
		most.Store(max(most.Load(), now.Add(1)))
		time.Sleep(10 * time.Millisecond)
		now.Add(-1)
		return s3server.None
	})
	return &most
}

func TestReadsAheadInParallelAndNothingTwice(t *testing.T) {
	s, data := s3server.For(t), noise(24<<20)
	most := overlap(s)
	r, err := client.Open(t.Context(), s.Put("a.ts", data))
	must(t, err)
	var got bytes.Buffer
	_, err = io.Copy(struct{ io.Writer }{&got}, io.NewSectionReader(r, 0, r.Size))
	if !bytes.Equal(got.Bytes(), data) || most.Load() < 2 || s.Bytes.Load() != r.Size || s.Requests.Load() > 36 {
		t.Errorf("%v; %d bytes in %d requests, %d at once", err, s.Bytes.Load(), s.Requests.Load(), most.Load())
	}
}

func TestAnotherVersionIsNotMixedIn(t *testing.T) {
	for _, size := range []int{1 << 20, 1<<20 + 1, 10} {
		s := s3server.For(t)
		r, err := client.Open(t.Context(), s.Put("a.ts", noise(1<<20)))
		must(t, err)
		s.Put("a.ts", make([]byte, size))
		if _, err := r.ReadAt(make([]byte, 10), 1<<19); err == nil || !strings.Contains(err.Error(), "has changed") {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	s := s3server.For(t)
	for name, c := range map[string]struct {
		fault s3server.Fault
		words string
		kind  error
	}{
		s3server.Root + "/none.ts": {s3server.None, "there is no such object", fs.ErrNotExist},
		"s3://none/a.ts":           {s3server.None, "there is no such bucket", fs.ErrNotExist},
		"s3:///a.ts":               {s3server.None, "names no bucket", fault.ErrUsage},
		s3server.Root + "/a.ts": {
			s3server.Forbidden, "the S3 server answered AccessDenied: Access Denied", fs.ErrPermission,
		},
		s3server.Root + "/b.ts": {s3server.Busy, "after 8 tries", fault.ErrTransient},
		s3server.Root + "/c.ts": {s3server.Hangup, "after 8 tries", fault.ErrTransient},
	} {
		s.Inject(func(*http.Request) s3server.Fault { return c.fault })
		if _, err := client.Open(
			t.Context(),
			name,
		); !errors.Is(err, c.kind) ||
			!strings.Contains(err.Error(), c.words) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestProfileGivesTheEndpointAndKeys(t *testing.T) {
	s := s3server.For(t)
	name := s.Put("a.ts", []byte("data"))
	endpoint := os.Getenv("AWS_ENDPOINT_URL")
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "")
	if _, err := client.Stat(
		t.Context(),
		name,
	); err == nil || !strings.Contains(err.Error(), "no credentials") ||
		s.Requests.Load() > 0 {
		t.Errorf("without keys: %v", err)
	}
	const profile = "[profile lab]\nendpoint_url = %s\naws_access_key_id = LAB\naws_secret_access_key = secret\n"
	t.Setenv("AWS_CONFIG_FILE", oracle.Write(t, "config", fmt.Appendf(nil, profile, endpoint)))
	t.Setenv("AWS_PROFILE", "lab")
	s.Inject(func(r *http.Request) s3server.Fault {
		if !strings.Contains(r.Header.Get("Authorization"), "Credential=LAB/") {
			return s3server.Forbidden
		}
		return s3server.None
	})
	if info, err := client.Stat(t.Context(), name); err != nil || info.Size != 4 {
		t.Errorf("%+v, %v", info, err)
	}
}

func TestListIsWholeThroughFaults(t *testing.T) {
	s := s3server.For(t)
	var want []bucket.Entry
	for i := range 2100 {
		want = append(want, bucket.Entry{Name: fmt.Sprintf("%04d.ts", i), Size: 1})
		s.Put("in/"+want[i].Name, []byte{0})
	}
	s.Put("inside.ts", nil)
	var requests atomic.Int64
	s.Inject(func(*http.Request) s3server.Fault {
		return append(s3server.Transient, s3server.None)[(requests.Add(1)-1)%5]
	})
	if got, err := client.List(t.Context(), s3server.Root+"/in/", bucket.All); !slices.Equal(got, want) {
		t.Errorf("%d entries, %v", len(got), err)
	}
}

// upload writes data with a change to its head at the end, as a muxer does.
func upload(t *testing.T, data []byte, overwrite bool) error {
	u, err := client.NewUpload(t.Context(), s3server.Root+"/out.mp4", 0, madeSo)
	must(t, err)
	defer u.Abort()
	if _, err := io.Copy(
		io.NewOffsetWriter(u, 0),
		io.MultiReader(bytes.NewReader(make([]byte, 8)), bytes.NewReader(data[8:])),
	); err != nil {
		return err
	}
	if _, err := u.WriteAt(data[:8], 0); err != nil {
		return err
	}
	return u.Commit(overwrite)
}

func TestUploadIsWholeOrNotAtAllWhicheverRequestFails(t *testing.T) {
	oracle.Slow(t)
	for _, data := range [][]byte{noise(100), noise(11<<20 + 1)} {
		for _, f := range append(s3server.Transient, s3server.Forbidden) {
			for nth, hit := int64(1), true; hit; nth++ {
				s := s3server.For(t)
				var requests atomic.Int64
				s.Inject(func(*http.Request) s3server.Fault {
					if requests.Add(1) == nth {
						return f
					}
					return s3server.None
				})
				err := upload(t, data, false)
				want := []string{"out.mp4"}
				hit = s.Faults.Load() > 0
				if err != nil && f == s3server.Forbidden {
					want = nil
				} else if err != nil || !bytes.Equal(s.Get("out.mp4"), data) {
					t.Errorf("%d bytes, fault %d at request %d: %v", len(data), f, nth, err)
				}
				// An upload whose beginning was never heard of has no parts, and is left to the sweep.
				client.AbortUploads(
					t.Context(),
					s3server.Root+"/out.mp4",
					func(string) bool { return nth == 1 && f != s3server.Forbidden },
				)
				if !slices.Equal(s.Keys(), want) {
					t.Errorf("%d bytes, fault %d at request %d: %v", len(data), f, nth, s.Keys())
				}
			}
		}
	}
}

func TestUploadReplacesNothingUnasked(t *testing.T) {
	for _, data := range [][]byte{noise(100), noise(6 << 20)} {
		s := s3server.For(t)
		name := s.Put("out.mp4", []byte("old"))
		if err := upload(
			t,
			data,
			false,
		); !errors.Is(err, fs.ErrExist) || string(s.Get("out.mp4")) != "old" ||
			len(s.Keys()) != 1 {
			t.Errorf("%v; %v", err, s.Keys())
		}
		must(t, upload(t, data, true))
		if info, err := client.Stat(
			t.Context(),
			name,
		); info.Metadata != "made so" ||
			!bytes.Equal(s.Get("out.mp4"), data) {
			t.Errorf("%+v, %v", info, err)
		}
	}
}

func TestUploadLosesARaceForItsName(t *testing.T) {
	s := s3server.For(t)
	s.Inject(func(r *http.Request) s3server.Fault {
		if r.Method == http.MethodPut {
			s.Put("out.mp4", []byte("quicker"))
		}
		return s3server.None
	})
	if err := upload(t, noise(100), false); !errors.Is(err, fs.ErrExist) || string(s.Get("out.mp4")) != "quicker" {
		t.Error(err)
	}
}

func TestUploadCanBeChangedOnlyWhereItIsHeld(t *testing.T) {
	for _, holds := range []bool{false, true} {
		s3server.For(t)
		u, err := client.NewUpload(t.Context(), s3server.Root+"/out.mp4", 0, bucket.Description{})
		must(t, err)
		if holds {
			u.Hold()
		}
		_, err = u.WriteAt(make([]byte, 12<<20), 0)
		must(t, err)
		if _, err := u.WriteAt([]byte{1}, 6<<20); (err == nil) != holds || (u.Commit(true) == nil) != holds {
			t.Errorf("held: %v; %v", holds, err)
		}
		u.Abort()
	}
}

func TestCopyInParts(t *testing.T) {
	s, data := s3server.For(t), noise(11<<20)
	inParts := client
	inParts.CopyPart = 5 << 20
	must(
		t,
		inParts.Copy(
			t.Context(),
			s.Put("a b+c", data),
			s3server.Root+"/out",
			madeSo,
			false,
		),
	)
	if info, err := client.Stat(
		t.Context(),
		s3server.Root+"/out",
	); info.Metadata != "made so" || !bytes.Equal(s.Get("out"), data) ||
		len(s.Keys()) != 2 {
		t.Errorf("%+v, %v; %v", info, err, s.Keys())
	}
}
