package cli_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

const (
	gateSeeds    = 8
	flightFrames = 250
	period       = oracle.FlightPeriod
	flightLength = (flightFrames - 1) * period // from the first stamp to the last
)

// order is the limits of a policy. Times are in microseconds.
type order struct {
	notBefore, notAfter     uint64
	tolerance, klvTolerance int64
	gapFrames               int // from one frame to the next
	driftPPM                int64
}

func randomOrder(random *rand.Rand) order {
	const hour = 3600_000_000
	return order{
		notBefore:    oracle.StartCount - hour - random.Uint64N(hour),
		notAfter:     oracle.StartCount + hour + random.Uint64N(hour),
		tolerance:    500 + random.Int64N(8000),
		klvTolerance: 500 + random.Int64N(15000),
		gapFrames:    2 + random.IntN(40),
		driftPPM:     20 + random.Int64N(200),
	}
}

func (o order) policy() string {
	return fmt.Sprintf(`not-before = "%dus"
not-after = "%dus"
require-lock = true
require-klv = true
require-st0604 = true
tolerance = "%dus"
klv-tolerance = "%dus"
max-gap = "%dus"
max-drift = "%dppm"
`, o.notBefore, o.notAfter, o.tolerance, o.klvTolerance, o.gapFrames*period, o.driftPPM)
}

// A spoiling takes a good flight to a limit at some frame, and then beyond it by 0 or 1 of the least that can be told.
type spoiling func(f oracle.Flight, o order, frame, beyond int) oracle.Flight

func shiftFrom(f oracle.Flight, frame int, by int64) oracle.Flight {
	for i := frame; i < len(f); i++ {
		f[i].Shift(by)
	}
	return f
}

var spoilings = []struct {
	name  string
	code  verify.Code
	spoil spoiling
}{
	{"early", verify.OutsideWindow, func(f oracle.Flight, o order, _, beyond int) oracle.Flight {
		return shiftFrom(f, 0, int64(o.notBefore-f[0].Count)-int64(beyond))
	}},
	{"late", verify.OutsideWindow, func(f oracle.Flight, o order, _, beyond int) oracle.Flight {
		return shiftFrom(f, 0, int64(o.notAfter-f[len(f)-1].Count)+int64(beyond))
	}},
	{"lock", verify.Unlocked, func(f oracle.Flight, _ order, frame, beyond int) oracle.Flight {
		f[frame].Status |= byte(beyond) << 7
		return f
	}},
	{"klv-hole", verify.KLVMissing, func(f oracle.Flight, _ order, frame, beyond int) oracle.Flight {
		return withoutKLV(f, frame, 49+beyond)
	}},
	{"klv-begins-late", verify.KLVMissing, func(f oracle.Flight, _ order, _, beyond int) oracle.Flight {
		return withoutKLV(f, 0, 50+beyond)
	}},
	{"klv-ends-early", verify.KLVMissing, func(f oracle.Flight, _ order, _, beyond int) oracle.Flight {
		return withoutKLV(f, len(f)-50-beyond, 50+beyond)
	}},
	{"gap", verify.Gap, func(f oracle.Flight, o order, frame, beyond int) oracle.Flight {
		return slices.Delete(f, frame, frame+o.gapFrames-1+beyond)
	}},
	{"drift", verify.Drift, func(f oracle.Flight, o order, _, beyond int) oracle.Flight {
		gain := o.tolerance + o.driftPPM*flightLength/1e6 + int64(beyond)
		for i := range f {
			f[i].Shift(gain * int64(i) / (flightFrames - 1))
		}
		return f
	}},
	{"jump", verify.UnflaggedJump, func(f oracle.Flight, o order, frame, beyond int) oracle.Flight {
		return shiftFrom(f, frame, -(o.tolerance + o.driftPPM*period/1e6 + int64(beyond)))
	}},
	{"klv-apart", verify.KLVMismatch, func(f oracle.Flight, o order, _, beyond int) oracle.Flight {
		for i := range f {
			f[i].KLV = oracle.ST0601(f[i].Count + uint64(o.klvTolerance) + uint64(beyond))
		}
		return f
	}},
}

func withoutKLV(f oracle.Flight, first, frames int) oracle.Flight {
	for i := range frames {
		f[first+i].KLV = nil
	}
	return f
}

// consignment is a folder, and the one error that each of its files is to have, or "".
type consignment struct {
	folder string
	want   map[string]verify.Code
}

func newConsignment(t *testing.T) consignment {
	t.Helper()
	return consignment{folder: t.TempDir(), want: map[string]verify.Code{}}
}

func (d consignment) add(t *testing.T, name string, data []byte, want verify.Code) {
	t.Helper()
	clitest.Must(t, os.WriteFile(filepath.Join(d.folder, name), data, 0o666))
	d.want[name] = want
}

// judge verifies it by a policy, and checks each verdict and the exit status.
func (d consignment) judge(t *testing.T, policy string, flags ...string) {
	t.Helper()
	status := 0
	for _, code := range d.want {
		if code != "" {
			status = 1
		}
	}
	args := append([]string{d.folder, "--policy", oracle.Write(t, "order.toml", []byte(policy))}, flags...)
	gate := clitest.Launch(t, "mispstamp verify --json", args...)
	gate.Exits(t, status, "")
	lines := slices.Collect(bytes.Lines(gate.Out.Bytes()))
	mediatest.Equal(t, "verdicts", len(d.want), len(lines))
	for _, line := range lines {
		var r verify.Report
		clitest.Must(t, json.Unmarshal(line, &r))
		var errs []string
		for _, f := range r.Findings {
			if f.Severity == verify.Error {
				errs = append(errs, string(f.Code))
			}
		}
		if want := d.want[filepath.Base(r.File)]; r.OK != (want == "") || strings.Join(errs, " ") != string(want) {
			t.Errorf("want %q, got %s by\n%s", want, line, policy)
		}
	}
}

func TestGateRejectsExactlyTheSpoilt(t *testing.T) {
	pictures := oracle.Pictures(t, flightFrames, 0)
	good := func() oracle.Flight { return oracle.NewFlight(pictures, oracle.StartCount) }
	for seed := range uint64(gateSeeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			o := randomOrder(random)
			d := newConsignment(t)
			d.add(t, "good.ts", good().Bytes(), "")
			for _, s := range spoilings {
				frame := 10 + random.IntN(150)
				d.add(t, s.name+"-inside.ts", s.spoil(good(), o, frame, 0).Bytes(), "")
				d.add(t, s.name+"-outside.ts", s.spoil(good(), o, frame, 1).Bytes(), s.code)
			}
			d.judge(t, o.policy())
		})
	}
}

func TestGateRejectsExactlyTheSpoiltSequences(t *testing.T) {
	pictures := oracle.Pictures(t, 25, 0)
	for seed := range uint64(gateSeeds) {
		random := rand.New(rand.NewPCG(seed, 1))
		o := randomOrder(random)
		longest := uint64(o.gapFrames * period)
		joints := []struct {
			step uint64 // from the last stamp of one file to the first of the next
			want verify.Code
		}{{period, ""}, {longest, ""}, {longest + 1, verify.Gap}, {period/2 + 1, ""}, {period / 2, verify.Overlap}}
		random.Shuffle(len(joints), func(i, j int) { joints[i], joints[j] = joints[j], joints[i] })
		names := random.Perm(len(joints) + 1) // which say nothing of the order

		d := newConsignment(t)
		part := oracle.NewFlight(pictures, oracle.StartCount)
		d.add(t, fmt.Sprint(names[0], ".ts"), part.Bytes(), "")
		for i, joint := range joints {
			part = oracle.NewFlight(pictures, part[len(part)-1].Count+joint.step)
			d.add(t, fmt.Sprint(names[i+1], ".ts"), part.Bytes(), joint.want)
		}
		d.judge(t, o.policy()+"sequence = true\n")
	}
}

func TestGateRejectsTAIAlone(t *testing.T) {
	d := newConsignment(t)
	for name, mode := range map[string]media.TAIMode{"both.mp4": media.WithTAI, "alone.mp4": media.OnlyTAI} {
		options := mediatest.FromStart()
		options.TAI.Mode = mode
		d.add(t, name, oracle.Read(t, mediatest.Stamped(t, oracle.Fixture("h264"), name, options)), "")
	}
	d.judge(t, "require-st0604 = false")
	d.want["alone.mp4"] = verify.OnlyTAI
	d.judge(t, "require-st0604 = true")
}

func TestGateRejectsACopyThatLacksOneFrame(t *testing.T) {
	oracle.Slow(t)
	const frames = 60
	scene := oracle.Scene(t, "scene.mp4", 1, frames, oracle.Flying)
	source := mediatest.Stamped(t, scene, "a.ts", mediatest.FromStart())
	d := newConsignment(t)
	add := func(name, filter string, want verify.Code) {
		plain := oracle.Make(t, name, "-i {} -vf "+filter+" -fps_mode passthrough -preset veryfast -crf 18", source)
		stamped, _ := mediatest.Insert(t, plain, name, mediatest.Taking(media.Source{Video: source}))
		d.add(t, name, oracle.Read(t, stamped), want)
	}
	add("a_720p.ts", "scale=160:120", "")
	add("a_half-rate.ts", "framestep=2", "")
	add("a_no-first.ts", "trim=start_frame=1", verify.IncompleteCopy)
	add("a_no-last.ts", fmt.Sprint("trim=end_frame=", frames-1), verify.IncompleteCopy)
	add("a_no-middle.ts", "select=n-31", verify.IncompleteCopy)
	d.judge(t, "require-coverage = true", "--against", filepath.Dir(source))
}
