package ladder_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// playback is what hls.js has seen.
type playback struct {
	Errors []string
	Widths []int
	Counts []uint64
	KLV    int
}

// play has Chromium play a ladder to its end.
func play(t *testing.T, main string) playback {
	t.Helper()
	seen := make(chan playback, 2)
	library := filepath.Join(oracle.NodePackage(t, "hls.js"), "dist")
	routes := http.NewServeMux()
	routes.Handle("/player.html", http.FileServer(http.Dir("testdata")))
	routes.Handle("/hls.js", http.FileServer(http.Dir(library)))
	routes.Handle("/ladder/", http.StripPrefix("/ladder", http.FileServer(http.Dir(filepath.Dir(main)))))
	routes.HandleFunc("/seen", func(_ http.ResponseWriter, r *http.Request) {
		var p playback
		if err := json.NewDecoder(r.Body).Decode(&p); err != nil {
			p.Errors = append(p.Errors, err.Error())
		}
		seen <- p
	})
	server := httptest.NewServer(routes)
	defer server.Close()

	profile, err := os.MkdirTemp("", "chromium") //nolint:usetesting // its helpers may write there while they end
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(profile) }()
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--autoplay-policy=no-user-gesture-required",
		"--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--user-data-dir=" + profile,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium does not start as root without it
	}
	ctx, stop := context.WithTimeout(t.Context(), 2*time.Minute)
	browser := exec.CommandContext(ctx, "chromium", append(args, server.URL+"/player.html")...)
	browser.Cancel = func() error { return browser.Process.Signal(syscall.SIGTERM) }
	browser.WaitDelay = 10 * time.Second
	if err := browser.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() {
		stop()
		_ = browser.Wait() // it has been told to end
	}()
	select {
	case p := <-seen:
		return p
	case <-ctx.Done():
		t.Fatal("the ladder was not played to its end")
		return playback{}
	}
}

func TestStampedLadderPlaysAcrossSwitches(t *testing.T) {
	oracle.Slow(t)
	for name, in := range map[string]string{
		"FFmpeg's, in encrypted TS": packaged(t, "top.m3u8", ladder+master+"-hls_key_info_file KEY v%v.m3u8"),
		"Shaka's, in ranges":        shaka(t, "top.m3u8", "output=NAME.mp4", shakaHLS),
	} {
		options := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.AddStampsAsKLV = true })
		seen := play(t, stamped(t, in, options))
		mediatest.Equal(t, name+": errors", []string{}, seen.Errors)
		if !slices.Contains(seen.Widths, 128) || !slices.Contains(seen.Widths, 64) {
			t.Errorf("%s: it did not switch: %v", name, seen.Widths)
		}
		slices.Sort(seen.Counts)
		mediatest.Equal(t, name+": counts", pal(frames), slices.Compact(seen.Counts))
		if name == "Shaka's, in ranges" && seen.KLV < frames {
			t.Errorf("%s: %d events", name, seen.KLV)
		}
	}
}
