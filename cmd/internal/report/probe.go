package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/probe"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

// Probe is what was found in one input.
type Probe struct {
	media.Inventory
	File  string
	Given []string // flags that belong in the command too
	Err   error
}

type probeJSON struct {
	File    string       `json:"file"`
	Error   string       `json:"error,omitempty"`
	Format  string       `json:"format,omitempty"`
	Videos  []videoJSON  `json:"videos"`
	Records []recordJSON `json:"records"`
	Command []string     `json:"command,omitempty"`
}

type videoJSON struct {
	Stream    int     `json:"stream"`
	Codec     string  `json:"codec"`
	Rate      float64 `json:"rate,omitempty"`
	Stampable bool    `json:"stampable"`
}

type recordJSON struct {
	Kind        media.RecordKind `json:"kind"`
	About       string           `json:"about"`
	Stream      int              `json:"stream"`
	Problem     string           `json:"problem,omitempty"`
	First       string           `json:"first,omitempty"`
	Local       bool             `json:"local"`
	Locked      bool             `json:"locked"`
	Resolution  float64          `json:"resolution,omitempty"`
	Uncertainty float64          `json:"uncertainty,omitempty"`
	Distance    *float64         `json:"distance,omitempty"`
	Cause       string           `json:"cause,omitempty"`
}

// Write writes it for people, or as one line of JSON.
func (p *Probe) Write(w io.Writer, asJSON bool) error {
	if asJSON {
		return writeJSONLine(w, p.forPrograms())
	}
	if p.Err != nil {
		return nil
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s\n", Printable(p.File), p.Format)
	for _, v := range p.Videos {
		fmt.Fprintf(&b, "  stream %d: %s", v.Stream, Printable(v.Codec))
		if v.Rate > 0 {
			fmt.Fprintf(&b, ", %g fps", roundRate(v.Rate))
		}
		if !v.Stampable {
			b.WriteString(", which cannot carry ST 0604 stamps")
		}
		b.WriteByte('\n')
	}
	p.writeRecords(&b)
	words := p.command()
	for i, word := range words {
		words[i] = shellWord(word)
	}
	fmt.Fprintln(&b, cmp.Or(strings.Join(words, " "), "  it has no video that can be stamped"))
	_, err := io.WriteString(w, b.String())
	return errors.WithStack(err)
}

func roundRate(rate float64) float64 { return math.Round(rate*1000) / 1000 }

func (p *Probe) writeRecords(b *strings.Builder) {
	if len(p.Records) == 0 {
		b.WriteString("  it has no record of time\n")
		return
	}
	table := tabwriter.NewWriter(b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  record\tfirst frame\tresolution\tdistance\twhat it is")
	for _, r := range p.Records {
		start := "-"
		resolution := "-"
		distance := "-"
		if r.Problem == "" {
			start = first(&r)
			resolution = brief(r.Resolution)
		}
		if p.hasDistance(&r) {
			distance = brief(r.Distance)
			if r.Distance > 0 {
				distance = "+" + distance
			}
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\t%s\t%s\n", r.Kind, start, resolution, distance, Printable(p.describe(&r)))
	}
	_ = table.Flush() // a Builder cannot fail
}

// describe says what a record is.
func (p *Probe) describe(r *media.Record) string {
	// MISP time is 8.000082 s behind TAI, so a count of whole milliseconds that is read as that ends so.
	looksLikeUnixTime := r.Problem == "" && strings.HasSuffix(first(r), "082Z")
	notes := clauses{r.About}
	isOfFile := r.Kind == probe.CreationTime || r.Kind == probe.Name
	notes.addIf(len(p.Videos) > 1 && !isOfFile, fmt.Sprintf("stream %d", r.Stream))
	notes.addIf(r.Problem != "", r.Problem)
	notes.addIf(r.IsLocal, "local time, in a zone that is not known")
	notes.addIf(r.IsLocked, "locked")
	notes.addIf(r.Uncertainty > 0 && r.Uncertainty != r.Resolution, "fitted to within "+brief(r.Uncertainty))
	notes.addIf(looksLikeUnixTime, "it looks like milliseconds of Unix time: try --scale posix")
	notes.addIf(r.Cause != "", "the distance is "+r.Cause)
	return strings.Join(notes, "; ")
}

// hasDistance reports whether a record has a time, and some record has a date to measure it from. One of
// centuries is more than a Duration holds.
func (p *Probe) hasDistance(r *media.Record) bool {
	return r.Problem == "" && r.Distance.Abs() < math.MaxInt64 &&
		slices.ContainsFunc(p.Records, func(r media.Record) bool {
			return r.Problem == "" && r.Label == ""
		})
}

func brief(d time.Duration) string {
	if day := 24 * time.Hour; d.Abs() > 3*day {
		return fmt.Sprintf("%d days", d.Round(day)/day)
	} else if d.Abs() > time.Millisecond {
		d = d.Round(time.Millisecond)
	}
	return strings.Replace(d.String(), "µ", "u", 1)
}

func first(r *media.Record) string {
	text := string(r.First.Append(nil, stamp.Micro))
	if r.IsLocal {
		text = strings.TrimSuffix(text, "Z")
	}
	return cmp.Or(r.Label, text)
}

// command returns the words of the one to run next, or none.
func (p *Probe) command() []string {
	in := p.File
	if strings.HasPrefix(in, "-") && in != "-" {
		in = "./" + in
	}
	extension := filepath.Ext(in)
	isList := slices.Contains([]string{".m3u8", ".mpd"}, strings.ToLower(extension))
	switch {
	case len(p.Flags) > 0 && (storage.IsMediaName(in) || isList) && !storage.IsURL(in):
		return slices.Concat([]string{
			"mispstamp", "insert", in, strings.TrimSuffix(in, extension) + "-stamped" + extension,
		}, p.Flags, p.Given)
	case len(p.Flags) > 0:
		return slices.Concat([]string{"mispstamp", "insert", in, "stamped.ts"}, p.Flags, p.Given)
	case slices.ContainsFunc(p.Records, func(r media.Record) bool { return r.Kind == probe.Stamps }):
		return []string{"mispstamp", "verify", in}
	}
	return nil
}

var plainWord = regexp.MustCompile(`^[\pL\d_+,./:=@%-]+$`)

// shellWord quotes a word so that a shell takes it as text.
func shellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	} else if Printable(word) != word {
		return "$'" + strings.ReplaceAll(Printable(strings.ReplaceAll(word, `\`, `\\`)), "'", `\'`) + "'"
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

func (p *Probe) forPrograms() probeJSON {
	all := probeJSON{
		File:    p.File,
		Format:  p.Format,
		Videos:  []videoJSON{},
		Records: []recordJSON{},
		Command: p.command(),
	}
	if p.Err != nil {
		all.Error = p.Err.Error()
	}
	for _, v := range p.Videos {
		all.Videos = append(all.Videos, videoJSON{v.Stream, v.Codec, roundRate(v.Rate), v.Stampable})
	}
	for _, r := range p.Records {
		record := recordJSON{
			Kind:        r.Kind,
			About:       r.About,
			Stream:      r.Stream,
			Problem:     r.Problem,
			Local:       r.IsLocal,
			Locked:      r.IsLocked,
			Resolution:  r.Resolution.Seconds(),
			Uncertainty: r.Uncertainty.Seconds(),
			Cause:       r.Cause,
		}
		if r.Problem == "" {
			record.First = first(&r)
		}
		if p.hasDistance(&r) {
			record.Distance = new(r.Distance.Round(time.Microsecond).Seconds())
		}
		all.Records = append(all.Records, record)
	}
	return all
}
