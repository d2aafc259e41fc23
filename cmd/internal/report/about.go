package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/spoken"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// About says how some inputs were verified, for whoever has only the report.
type About struct {
	Date    time.Time
	Version string
	Policy  string // the name of its file, or ""
	Rules   []string
	Scale   stamp.Scale
}

// Rules returns in words all that the options ask, or excuse, beyond what is checked anyway.
func Rules(o *media.Options, isSequence bool) (rules []string) {
	add := func(holds bool, rule string) {
		if holds {
			rules = append(rules, rule)
		}
	}
	p := &o.Policy
	converter := stamp.Converter{Scale: o.Scale}
	for _, end := range []struct {
		side string
		at   stamp.Time
	}{{"before", p.NotBefore}, {"after", p.NotAfter}} {
		if end.at != nil {
			at, err := converter.Resolve(end.at)
			add(err == nil, fmt.Sprintf("no stamp %s %s", end.side, converter.UTC(at)))
		}
	}
	add(p.RequireLock, "a locked clock")
	add(p.RequireKLV, "KLV all through")
	add(p.RequireST0604, "stamps of ST 0604, and not TAI alone")
	add(o.RequireTimecode, "a time code")
	add(o.Tolerance > 0, "a tolerance of "+o.Tolerance.String())
	add(p.KLVTolerance > 0, "KLV within "+p.KLVTolerance.String())
	if p.MaxDrift != nil {
		add(true, "drift of at most "+spoken.Share(*p.MaxDrift))
	}
	add(p.MaxGap > 0, "no gap over "+p.MaxGap.String())
	if p.MaxDoubt != nil {
		add(true, "doubt of at most "+p.MaxDoubt.String())
	}
	add(isSequence, "one recording, with no hole or overlap")
	if o.Against != "" {
		add(true, "the stamps of "+names(append([]string{o.Against}, o.MoreAgainst...)))
	}
	add(o.Against != "" && (o.Offset != nil || o.Match == media.MatchTime), "frames paired by time, not by pictures")
	add(p.RequireCoverage, "all of the source")
	add(o.AllowUnsourced, "frames from no source allowed")
	add(o.KLVChecksum == media.IgnoreChecksum, "KLV checksums ignored")
	if o.KLVStream != nil {
		add(true, fmt.Sprint("only the KLV of stream ", *o.KLVStream))
	}
	add(len(o.Streams) > 0, fmt.Sprint("only the streams ", o.Streams))
	add(o.Rate.IsKnown(), fmt.Sprint("frames spaced at ", o.Rate, " a second"))
	add(o.Strict, "no warnings")
	for _, code := range slices.Sorted(maps.Keys(p.Severities)) {
		add(true, string(code)+" "+grades[p.Severities[code]])
	}
	return rules
}

var grades = map[verify.Severity]string{
	verify.Error: "is an error", verify.Warning: "is a warning", verify.Ignored: "is ignored",
}

func names(files []string) string {
	for i, file := range files {
		files[i] = fault.MaskName(file)
	}
	return strings.Join(files, " and ")
}
