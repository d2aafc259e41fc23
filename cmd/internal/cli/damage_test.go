package cli_test

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// damaged returns a copy of a file that is cut short, has bytes changed, or has a stretch zeroed or missing.
func damaged(whole []byte, random *rand.Rand) []byte {
	data := slices.Clone(whole)
	at := random.IntN(len(whole))
	end := min(at+1+random.IntN(400), len(data))
	switch random.IntN(4) {
	case 0:
		return data[:at]
	case 1:
		clear(data[at:end])
	case 2:
		return slices.Delete(data, at, end)
	default:
		for range 1 + random.IntN(12) {
			data[random.IntN(len(data))] = byte(random.Uint32())
		}
	}
	return data
}

// capped runs the command with limits on its memory and time, and fails the test if it crashes or hangs.
func capped(t *testing.T, args ...string) (status int, stdout, stderr []byte) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	var out, log bytes.Buffer
	command := exec.CommandContext(ctx, "sh",
		append([]string{"-c", `ulimit -d 1500000 && exec mispstamp "$@"`, "sh"}, args...)...)
	command.Stdout = &out
	command.Stderr = &log
	_ = command.Run()
	status = command.ProcessState.ExitCode()
	if status != 0 && status != 1 && status != 3 {
		t.Fatalf("%v: %v\n%s", args, command.ProcessState, log.Bytes())
	}
	return status, out.Bytes(), log.Bytes()
}

// TestDamagedFiles has MISPSTAMP_DAMAGE_ROUNDS rounds for each kind of file, or a few.
func TestDamagedFiles(t *testing.T) {
	oracle.Slow(t)
	rounds, err := strconv.Atoi(os.Getenv("MISPSTAMP_DAMAGE_ROUNDS"))
	if err != nil {
		rounds = 8
	}
	for seed, in := range []string{
		oracle.Fixture("h264"), oracle.In(t, "h265", "mov"), oracle.In(t, "h264", "ts"), oracle.In(t, "mpeg2", "ts"),
		oracle.In(t, "h265", "mkv"), oracle.In(t, "h264", "flv"), oracle.In(t, "h264", "h264"),
		oracle.In(t, "mpeg2", "m2v"),
		oracle.Make(t, "in.mp4", "-i {} -c copy -movflags frag_keyframe+empty_moov", oracle.Fixture("h265")),
	} {
		t.Run(fmt.Sprint(seed, filepath.Ext(in)), func(t *testing.T) {
			t.Parallel()
			whole := oracle.Read(t, in)
			for round := range rounds {
				data := damaged(whole, rand.New(rand.NewPCG(uint64(seed), uint64(round))))
				t.Run(strconv.Itoa(round), func(t *testing.T) {
					checkDamaged(t, oracle.Write(t, filepath.Base(in), data), []string{"auto", "libav"}[round%2])
				})
			}
		})
	}
}

func checkDamaged(t *testing.T, in, engine string) {
	capped(t, "verify", in, "--engine", engine)
	_, before, _ := capped(t, "extract", in, "--engine", engine)
	out := oracle.Temp(t, filepath.Base(in))
	status, _, said := capped(t, "insert", "-q", in, out, "--start", oracle.Start, "--engine", engine)
	if status != 0 {
		if files := oracle.List(t, filepath.Dir(out)); len(said) == 0 || len(files) > 0 {
			t.Errorf("status %d, with the message %q and the files %v", status, said, files)
		}
		return
	}
	if len(said) > 0 {
		return
	}
	// With no warning, every frame that we or ffprobe could read must have come through, with a stamp.
	_, after, complaint := capped(t, "extract", out, "--engine", engine)
	frames := bytes.Count(before, []byte("\n")) - 1
	stamped := bytes.Count(after, []byte(" us "))
	if decoded := decodable(t, in); stamped != frames || stamped < decoded {
		t.Errorf("%d frames, of which ffprobe decodes %d, became %d stamped ones, in silence: %s",
			frames, decoded, stamped, complaint)
	}
}

// decodable returns how many frames ffprobe gets out of a file, which it may well refuse.
func decodable(t *testing.T, path string) int {
	out, _ := exec.CommandContext(t.Context(), "ffprobe", "-v", "quiet", "-select_streams", "v",
		"-show_entries", "frame=media_type",
		"-of", "csv", path).Output()
	return bytes.Count(out, []byte("frame,video"))
}
