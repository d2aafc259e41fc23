package page

import (
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestInChromium(t *testing.T) {
	oracle.Slow(t)
	path := oracle.Write(t, "report.html", []byte(render(t, hostileReport(t), checked(t, 30, nil))))
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + t.TempDir(), "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium does not start as root without it
	}
	dom, _ := oracle.Run(t, "chromium", append(args, (&url.URL{Scheme: "file", Path: path}).String())...)

	// This is how a browser writes out a text node. An element would keep its brackets.
	asText := strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace(hostile)
	wantCounts(t, string(dom), map[string]int{
		`<h1 class="fail">1 of 2 inputs failed</h1>`: 1,
		"<bdi>" + asText + "</bdi>":                  1,
		asText:                                       6,
		"<img":                                       0,
		"<script":                                    0,
		"</svg>":                                     5,
		`<path class="trace" d="M`:                   4,
		`<g class="error"><title>Frame 50: unflagged-jump (error)<`: 1,
		`<g class="error"><title>Frame 51: not-increasing (error)<`: 1,
	})
}
