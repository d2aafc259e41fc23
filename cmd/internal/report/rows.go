// Package report writes results in the forms that people and programs read.
package report

import (
	"bufio"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
)

// Format is a way to write rows.
type Format uint8

// The formats.
const (
	Table Format = iota
	CSV
	JSONLines
)

var formatNames = []string{Table: "table", CSV: "csv", JSONLines: "jsonl"}

// MarshalText returns the format's name.
func (f Format) MarshalText() ([]byte, error) { return []byte(formatNames[f]), nil }

// UnmarshalText sets the format from its name.
func (f *Format) UnmarshalText(name []byte) error {
	i := slices.Index(formatNames, string(name))
	if i < 0 {
		return errors.Errorf("%q is not one of table, csv and jsonl", name)
	}
	*f = Format(i)
	return nil
}

// column is one of the columns, which all formats share. No cell holds text from a file, so none needs quoting.
type column struct {
	name     string
	width    int // in a table
	isNumber bool
	append   func([]byte, *media.Row) []byte
}

// ifStamped leaves a cell empty in the row of a frame that has no stamp.
func ifStamped(fill func([]byte, *media.Row) []byte) func([]byte, *media.Row) []byte {
	return func(dst []byte, r *media.Row) []byte {
		if !r.HasStamp {
			return dst
		}
		return fill(dst, r)
	}
}

var columns = []column{
	{"stream", 6, true, func(dst []byte, r *media.Row) []byte { return strconv.AppendInt(dst, int64(r.Stream), 10) }},
	{"frame", 6, true, func(dst []byte, r *media.Row) []byte { return strconv.AppendInt(dst, r.Frame, 10) }},
	{"pts", 12, true, appendPTS},
	{"value", 19, false, ifStamped(func(dst []byte, r *media.Row) []byte {
		return strconv.AppendUint(dst, r.Stamp.Count, 10)
	})},
	{"unit", 4, false, ifStamped(func(dst []byte, r *media.Row) []byte {
		return append(dst, r.Stamp.Unit.String()...)
	})},
	{"status", 6, false, ifStamped(appendStatus)},
	{"utc", 30, false, appendUTC},
	{"timecode", 11, false, appendTimecode},
	{"tai", 19, false, appendTAI},
}

// taiColumns follow the others if the input has TAI time stamps.
var taiColumns = []column{
	{"item", 4, true, func(dst []byte, r *media.Row) []byte {
		if r.Item == 0 {
			return dst
		}
		return strconv.AppendInt(dst, r.Item, 10)
	}},
	{"tai_status", 16, false, func(dst []byte, r *media.Row) []byte {
		if !r.HasTAI {
			return dst
		}
		return append(dst, r.TAI.Status()...)
	}},
	{"tai_clock", 0, false, func(dst []byte, r *media.Row) []byte {
		if r.Clock == nil {
			return dst
		}
		return append(dst, r.Clock.String()...)
	}},
}

func appendUTC(dst []byte, r *media.Row) []byte {
	switch {
	case !r.HasUTC:
		return dst
	case r.HasStamp:
		return r.UTC.Append(dst, r.Stamp.Unit)
	}
	return r.UTC.Append(dst, stamp.Nano)
}

func appendTAI(dst []byte, r *media.Row) []byte {
	if !r.HasTAI {
		return dst
	}
	return strconv.AppendUint(dst, r.TAI.Nanos, 10)
}

func appendPTS(dst []byte, r *media.Row) []byte {
	if !r.HasPTS {
		return dst
	}
	micros := r.PTS.Round(time.Microsecond).Microseconds()
	if micros < 0 {
		dst = append(dst, '-')
		micros = -micros
	}
	dst = strconv.AppendInt(dst, micros/1e6, 10)
	// The fraction is written with a leading 1, to keep its zeros, and the point then takes that digit's place.
	point := len(dst)
	dst = strconv.AppendInt(dst, 1e6+micros%1e6, 10)
	dst[point] = '.'
	return dst
}

func appendTimecode(dst []byte, r *media.Row) []byte {
	if !r.HasTimecode {
		return dst
	}
	return r.Timecode.Append(dst)
}

func appendStatus(dst []byte, r *media.Row) []byte {
	const digits = "0123456789ABCDEF"
	return append(dst, '0', 'x', digits[r.Stamp.Status>>4], digits[r.Stamp.Status&15])
}

// Rows writes the rows of an extraction. The header comes with the first.
type Rows struct {
	out     *bufio.Writer
	format  Format
	eager   bool
	columns []column // once the first row has come
	row     media.Row
	line    []byte
}

// NewRows returns a writer of rows. If eager is set, it does not buffer.
func NewRows(out io.Writer, format Format, eager bool) *Rows {
	return &Rows{out: bufio.NewWriterSize(out, 64<<10), format: format, eager: eager}
}

// Write writes one row.
func (w *Rows) Write(row media.Row) error {
	if w.format == Table && row.Frame > 0 {
		row.Clock = nil // people need it only once
	}
	w.row = row
	w.line = w.line[:0]
	if w.columns == nil {
		w.columns = columns
		if row.InTAIFile {
			w.columns = slices.Concat(columns, taiColumns)
		}
		if w.format != JSONLines {
			w.appendLine(func(dst []byte, c *column) []byte { return append(dst, c.name...) })
		}
	}
	w.appendLine(func(dst []byte, c *column) []byte { return c.append(dst, &w.row) })
	if _, err := w.out.Write(w.line); err != nil || !w.eager {
		return errors.WithStack(err)
	}
	return w.Flush()
}

// Flush writes what is buffered.
func (w *Rows) Flush() error { return errors.WithStack(w.out.Flush()) }

// spaces is enough for the widest column, and the gap after it.
const spaces = "                                "

func (w *Rows) appendLine(cell func([]byte, *column) []byte) {
	line := w.line
	for i := range w.columns {
		c := &w.columns[i]
		switch start := len(line); w.format {
		case CSV:
			line = cell(line, c)
			line = append(line, ',')
		case Table:
			line = cell(line, c)
			line = append(line, spaces[:2+max(start+c.width-len(line), 0)]...)
		case JSONLines:
			line = appendMember(line, c, i == 0, cell)
		}
	}
	switch w.format {
	case CSV:
		line = line[:len(line)-1]
	case Table:
		for line[len(line)-1] == ' ' {
			line = line[:len(line)-1]
		}
	case JSONLines:
		line[len(line)-1] = '}'
	}
	line = append(line, '\n')
	w.line = line
}

func appendMember(line []byte, c *column, first bool, cell func([]byte, *column) []byte) []byte {
	if first {
		line = append(line, '{')
	}
	line = append(line, '"')
	line = append(line, c.name...)
	line = append(line, '"', ':')
	if !c.isNumber {
		line = append(line, '"')
		line = cell(line, c)
		return append(line, '"', ',')
	}
	start := len(line)
	line = cell(line, c)
	if len(line) == start {
		line = append(line, "null"...)
	}
	return append(line, ',')
}
