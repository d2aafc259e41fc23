package clock_test

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Tests write times as milliseconds, and a stamp as those since base, with "/" and its status unless that is 9F.
const base = 1_600_000_000_000_000

func millis(text string) time.Duration {
	d, err := time.ParseDuration(text + "ms")
	if err != nil {
		panic(err)
	}
	return d
}

func parseStamp(text string) (s stamp.Stamp, hasStatus bool) {
	count, status, hasStatus := strings.Cut(text, "/")
	s = stamp.Stamp{Count: uint64(base + millis(count).Microseconds()), Status: stamp.Unlocked}
	if bits, err := strconv.ParseUint(status, 16, 8); err == nil {
		s.Status = stamp.Status(bits)
	}
	return s, hasStatus
}

func brief(r clock.Reading) string {
	text := strconv.FormatFloat(float64(int64(r.Stamp.Count-base))/1000, 'f', -1, 64)
	if r.Stamp.Status != stamp.Unlocked {
		text += fmt.Sprintf("/%02X", uint8(r.Stamp.Status))
	}
	return text
}
