package cli_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

func metric(t *testing.T, metrics, name string) float64 {
	t.Helper()
	found := regexp.MustCompile(`(?m)^` + name + `(?:\{\})? (\S+)`).FindStringSubmatch(metrics)
	if found == nil {
		t.Fatalf("no %s in %s", name, metrics)
	}
	value, err := strconv.ParseFloat(found[1], 64)
	clitest.Must(t, err)
	return value
}

// Eleven hours at 25 frames a second go through a recorder that cuts a file each hour, in ten connections. The PTS
// starts again at each, and wraps in the middle of each.
func TestSoak(t *testing.T) {
	oracle.Slow(t)
	for _, ending := range []string{"ts", "mkv"} {
		t.Run(ending, func(t *testing.T) {
			t.Parallel()
			soak(t, ending)
		})
	}
}

func soak(t *testing.T, ending string) {
	const connections, each, burst, frameTicks = 10, 100_000, 10_000, 3600
	pictures := oracle.Pictures(t, 25, 2)
	folder := t.TempDir()
	url, accept := caller(t)
	recorder := clitest.Launch(t, "mispstamp insert --reconnect --timeout 2m --segment 1h --metrics "+
		"127.0.0.1:0 --start "+oracle.Start, url, folder+"/%d-%H%M%S."+ending)
	get, memory := metricsOf(t, recorder), []float64{}
	for c := range connections {
		link, m := accept(), oracle.Multiplex{}
		for i := range each {
			p := pictures[i%25]
			zero := int64(1<<33 - each/2*frameTicks)
			m.Video(p, zero+int64(i-i%25+p.Shown)*frameTicks, zero+int64(i-p.Reorder)*frameTicks)
			if (i+1)%burst == 0 {
				send(t, link, m.Bytes)
				// A backlog has its own limit, and one that built up would hide what else is kept.
				m.Bytes = m.Bytes[:0]
				recorder.Until(t, "it keeps up", func() bool {
					return metric(t, get("/metrics"), "mispstamp_frames_total") >= float64(c*each+i-burst/2)
				})
			}
		}
		clitest.Must(t, link.Close())
		recorder.Until(t, "every frame is counted", func() bool {
			return metric(t, get("/metrics"), "mispstamp_frames_total") == float64((c+1)*each)
		})
		memory = append(memory, metric(t, get("/metrics"), "process_resident_memory_bytes")/1e6)
	}
	mediatest.Equal(t, "reconnections", connections-1, metric(t, get("/metrics"), "mispstamp_reconnections_total"))
	clitest.Must(t, recorder.Process.Signal(os.Interrupt))
	recorder.Exits(t, 0, fmt.Sprintf("stamped %d of %[1]d frames", connections*each))
	// The buffers fill by chance, but 32 bytes that were kept of each frame would show beyond that.
	t.Logf("%s: MB after each connection: %.0f", ending, memory)
	if slices.Min(memory[connections-3:]) > slices.Max(memory[:3])+16 {
		t.Error("memory grows")
	}

	files, probed := oracle.List(t, folder), 0
	var frames, jumps int
	var previous media.Row
	for _, name := range files {
		path := filepath.Join(folder, name)
		clitest.Must(t, media.Extract(t.Context(), path, media.Options{}, func(row media.Row) error {
			switch step := row.Stamp.Sub(previous.Stamp); {
			case row.Frame == 0 && !strings.HasPrefix(name, row.UTC.Time().Format("02-150405")):
				t.Errorf("%s begins at %s", name, row.UTC)
			case row.Stamp.Status.IsDiscontinuous() && frames%each == 0 && step >= 40*time.Millisecond:
				jumps++
			case frames > 0 && step != 40*time.Millisecond:
				return fmt.Errorf("frame %d comes %s after the one before", frames, step)
			}
			frames++
			previous = row
			return nil
		}))
		count, _ := oracle.Run(t, "ffprobe", "-v", "error", "-count_packets", "-show_entries", "stream=nb_read_packets",
			"-of", "csv=p=0", path)
		n, err := strconv.Atoi(strings.Fields(string(count))[0])
		clitest.Must(t, err)
		probed += n
	}
	mediatest.Equal(t, ending+": files, frames, frames by ffprobe, jumps", [4]int{
		12, connections * each, connections * each, connections - 1,
	}, [4]int{len(files), frames, probed, jumps})
}
