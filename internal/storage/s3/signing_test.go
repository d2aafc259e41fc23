package s3_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/s3"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
)

// withoutKeys returns a server whose keys are not in the environment, and a folder for other sources of them.
func withoutKeys(t *testing.T) (s *s3server.Server, folder string) {
	s3server.NeedsFake(t, "a real one knows only its own keys")
	s = s3server.For(t)
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "")
	s.Put("a.ts", content(small))
	return s, t.TempDir()
}

func TestPublicBucketNeedsNoKeys(t *testing.T) {
	s, _ := withoutKeys(t)
	s.Inject(func(r *http.Request) s3server.Fault {
		if r.Header.Get("Authorization") != "" {
			return s3server.Forbidden
		}
		return s3server.None
	})
	_, err := read(t, newBackend(s3.Options{}), out)
	if err == nil || !strings.Contains(err.Error(), "--no-sign-request") {
		t.Errorf("signed: %v", err)
	}
	s.Delete("a.ts")
	useAll(t, s, newBackend(s3.Options{Settings: s3.Settings{Unsigned: true}}), "a.ts")
}

func TestSkewedClockIsCorrected(t *testing.T) {
	s3server.NeedsFake(t, "a real one has the right time")
	s := s3server.For(t)
	var skew atomic.Int64
	s.Behind(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		now := time.Now().Add(time.Duration(skew.Load()))
		w.Header().Set("Date", now.UTC().Format(http.TimeFormat))
		signed, _ := time.Parse("20060102T150405Z", r.Header.Get("X-Amz-Date"))
		if now.Sub(signed).Abs() > 15*time.Minute {
			s3server.Refuse(w, http.StatusForbidden, "RequestTimeTooSkewed")
			return
		}
		r.Header.Del("X-Amz-Date") // gofakes3 would compare it with the true time
		next.ServeHTTP(w, r)
	})
	b := newBackend(s3.Options{})
	skew.Store(int64(time.Hour))
	must(t, write(t, b, out, small, backend.WriteOptions{Overwrite: true}, nil))
	skew.Store(int64(-time.Hour))
	if version, err := b.Stat(t.Context(), out); version.Size != small { // its refusal has no body
		t.Errorf("%+v, %v", version, err)
	}
}

func TestCredentialsAreRenewedBeforeTheyExpire(t *testing.T) {
	s, folder := withoutKeys(t)
	keys := filepath.Join(folder, "keys")
	issue := func(token string, end time.Time) {
		const form = `{"Version":1,"AccessKeyId":"a","SecretAccessKey":"b","SessionToken":%q,"Expiration":%q}`
		must(t, os.WriteFile(keys, fmt.Appendf(nil, form, token, end.Format(time.RFC3339Nano)), 0o600))
	}
	t.Setenv("AWS_CONFIG_FILE", filepath.Join(folder, "config"))
	must(t, os.WriteFile(os.Getenv("AWS_CONFIG_FILE"), []byte("[default]\ncredential_process = cat "+keys), 0o600))
	var used atomic.Value
	s.Inject(func(r *http.Request) s3server.Fault {
		used.Store(r.Header.Get("X-Amz-Security-Token"))
		return s3server.None
	})
	end := time.Now().Add(2 * time.Second)
	for _, token := range []string{"first", "second"} {
		issue(token, end)
		_, err := read(t, newBackend(s3.Options{}), out)
		if err != nil || used.Load() != token {
			t.Fatalf("it used %v, want %s: %v", used.Load(), token, err)
		}
		if token == "first" {
			time.Sleep(time.Until(end) * 2 / 3)
		}
	}
}

func TestExpiredTokenIsReplacedFromItsFile(t *testing.T) {
	s, folder := withoutKeys(t)
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(folder, "credentials"))
	var valid atomic.Value
	s.Behind(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.Header.Get("X-Amz-Security-Token") != valid.Load() {
			s3server.Refuse(w, http.StatusBadRequest, "ExpiredToken")
			return
		}
		next.ServeHTTP(w, r)
	})
	rotate := func(token string) {
		const profile = "[default]\naws_access_key_id = a\naws_secret_access_key = b\naws_session_token = "
		must(t, os.WriteFile(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), []byte(profile+token), 0o600))
		valid.Store(token)
	}
	b := newBackend(s3.Options{})
	for _, token := range []string{"first", "second"} {
		rotate(token)
		_, err := read(t, b, out)
		must(t, err)
	}
	rotate("third")
	_, err := b.Stat(t.Context(), out)
	must(t, err)
	valid.Store("not to be had")
	if _, err := read(t, b, out); err == nil || !strings.Contains(err.Error(), "ExpiredToken") {
		t.Error(err)
	}
}

func TestNumberOfTriesIsTheSDKsSetting(t *testing.T) {
	s := s3server.For(t)
	t.Setenv("AWS_MAX_ATTEMPTS", "2")
	s.Inject(func(*http.Request) s3server.Fault { return s3server.Busy })
	if _, err := read(t, newBackend(s3.Options{}), out); err == nil || s.Requests.Load() != 2 {
		t.Errorf("%d requests: %v", s.Requests.Load(), err)
	}
}
