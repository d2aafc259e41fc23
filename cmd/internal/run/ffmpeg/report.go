package ffmpeg

import (
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// reportVariable has FFmpeg write its log to a file too, whatever it prints.
const reportVariable = "FFREPORT"

// The levels of FFmpeg's log that have what we need, and that a report has by default.
const infoLevel, debugLevel = 32, 48

// Report is the one that the user has asked FFmpeg for, if any. FFmpeg writes only one, which we read, so theirs is a
// copy of that.
type Report struct {
	file  *os.File // nil if none is asked for
	level int
}

// CreateReport creates it, by the rules of FFmpeg's manual for -report and FFREPORT.
func CreateReport(c *CommandLine) (*Report, error) {
	settings, isSet := os.LookupEnv(reportVariable)
	if !isSet && len(c.All("report")) == 0 {
		return &Report{level: infoLevel}, nil
	}
	r := &Report{level: debugLevel}
	name := "%p-%t.log"
	for _, setting := range splitEscaped(settings, ':') {
		switch key, value, _ := strings.Cut(unescape(setting), "="); key {
		case "file":
			name = value
		case "level":
			r.level = max(number(value), infoLevel)
		}
	}
	name = strings.NewReplacer("%p", "ffmpeg", "%t", time.Now().Format("20060102-150405"), "%%", "%").Replace(name)
	var err error
	r.file, err = os.Create(name)
	return r, fault.InFile(name, errors.WithStack(err))
}

// Variable returns the setting of the environment that has FFmpeg write its report to a descriptor.
func (r *Report) Variable(descriptor int) (name, value string) {
	return reportVariable, fmt.Sprintf("file=/dev/fd/%d:level=%d", descriptor, r.level)
}

// Write never fails, since FFmpeg would not stop for its report either.
func (r *Report) Write(data []byte) (int, error) {
	if r.file != nil {
		_, _ = r.file.Write(data)
	}
	return len(data), nil
}

// Close closes the file.
func (r *Report) Close() {
	if r.file != nil {
		_ = r.file.Close() // as for Write
	}
}
