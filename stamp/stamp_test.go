package stamp_test

import (
	"math"
	"math/big"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
	"pgregory.net/rapid"
)

func TestMain(m *testing.M) { streamtest.RunSeeded(m) }

func micro(count uint64) stamp.Stamp { return stamp.Stamp{Count: count, Status: 0x9F} }
func nano(count uint64) stamp.Stamp  { return stamp.Stamp{Count: count, Unit: stamp.Nano, Status: 0x9F} }

func TestIn(t *testing.T) {
	for _, c := range []struct{ from, want stamp.Stamp }{
		// ST 0603.5, Table 1.
		{nano(0x7A2C), micro(0x1F)}, {nano(0x9211DF), micro(0x2565)}, {nano(0x921118), micro(0x2565)},
		// Table 2.
		{micro(0x1F), nano(0x7918)}, {micro(0x2565), nano(0x921288)},
		{nano(1499), micro(1)}, {nano(1500), micro(2)}, {nano(7), nano(7)},
		{nano(math.MaxUint64), micro(18446744073709552)}, {micro(18446744073709551), nano(18446744073709551000)},
	} {
		if got, err := c.from.In(c.want.Unit); got != c.want || err != nil {
			t.Errorf("%v: got %v, %v; want %v", c.from, got, err, c.want)
		}
	}
	for _, count := range []uint64{18446744073709552, 72623859790382856} {
		if got, err := micro(count).In(stamp.Nano); !errors.Is(err, stamp.ErrRange) {
			t.Errorf("%dus: got %v, %v; want ErrRange", count, got, err)
		}
	}
}

func TestInFollowsTheFormula(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		count := rapid.Uint64().Draw(t, "count")
		want := new(big.Int).SetUint64(count)
		want.Add(want, big.NewInt(500)).Div(want, big.NewInt(1000))
		if got, err := nano(count).In(stamp.Micro); got != micro(want.Uint64()) || err != nil {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	})
}

func TestAdd(t *testing.T) {
	for _, c := range []struct {
		from stamp.Stamp
		by   time.Duration
		want stamp.Stamp
	}{
		{micro(5), 1999, micro(6)}, {micro(5), -1, micro(4)}, {micro(1e6), -time.Second, micro(0)},
		{nano(math.MaxUint64 - 1), 1, nano(math.MaxUint64)}, {micro(math.MaxUint64), 999, micro(math.MaxUint64)},
	} {
		if got, err := c.from.Add(c.by); got != c.want || err != nil {
			t.Errorf("%v + %v: got %v, %v; want %v", c.from, c.by, got, err, c.want)
		}
	}
	for from, by := range map[stamp.Stamp]time.Duration{micro(0): -1, nano(math.MaxUint64): 1,
		micro(math.MaxUint64): time.Hour} {
		if got, err := from.Add(by); !errors.Is(err, stamp.ErrRange) {
			t.Errorf("%v + %v: got %v, %v; want ErrRange", from, by, got, err)
		}
	}
}

func TestSub(t *testing.T) {
	if got := micro(2).Sub(nano(2500)); got != -500 {
		t.Errorf("across units: got %v, want -500ns", got)
	}
	const centuries = 290 * 365 * 24 * time.Hour
	if far := micro(math.MaxUint64); far.Sub(micro(0)) < centuries || micro(0).Sub(far) > -centuries {
		t.Errorf("not clamped: %v and %v", far.Sub(micro(0)), micro(0).Sub(far))
	}
}
