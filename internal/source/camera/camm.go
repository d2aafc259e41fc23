package camera

import (
	"cmp"
	"encoding/binary"
	"iter"
	"math"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// This file reads the GPS time in a track of Google's Camera Motion Metadata, CAMM. A sample is one record or more,
// each of two reserved bytes, a type, and the values of that type, little-endian.

const (
	cammHeader  = 4
	cammGPSType = 6
	// cammFirstYear is before any camera wrote the format.
	cammFirstYear = 2016
	// sameRecording is how far from a record a creation time may be and still vouch for its epoch. It may be local.
	sameRecording = 48 * time.Hour
	// maxCAMMSeconds is in the year 2223 by one epoch and 2233 by the other. Far more would overflow as nanoseconds.
	maxCAMMSeconds = 8e9
)

var gpsZero = time.Date(1980, 1, 6, 0, 0, 0, 0, time.UTC)

// cammSizes has the size of a record of each type, with its header.
var cammSizes = [...]int{16, 12, 16, 16, 16, 28, cammGPSType: 60, 16}

// cammGPS is a record of the GPS receiver.
type cammGPS struct {
	count  time.Duration // since some epoch
	hasFix bool
}

// cammGPSRecords returns those in a sample, up to the first record that is unknown or does not fit.
func cammGPSRecords(sample []byte) iter.Seq[cammGPS] {
	const secondsAt, fixAt = 4, 12
	return func(yield func(cammGPS) bool) {
		for rest := sample; len(rest) >= cammHeader; {
			kind := int(binary.LittleEndian.Uint16(rest[2:]))
			if kind >= len(cammSizes) || cammSizes[kind] > len(rest) {
				return
			}
			record := rest[:cammSizes[kind]]
			rest = rest[len(record):]
			if kind != cammGPSType {
				continue
			}
			var r cammGPS
			seconds := math.Float64frombits(binary.LittleEndian.Uint64(record[secondsAt:]))
			if seconds > 0 && seconds < maxCAMMSeconds {
				r.count = time.Duration(math.Round(seconds*1e6)) * time.Microsecond // a float64 has little more
				r.hasFix = isFix(binary.LittleEndian.Uint32(record[fixAt:]))
			}
			if !yield(r) {
				return
			}
		}
	}
}

// epoch is what a track's seconds count from. The specification says GPS's, but many cameras use POSIX time.
type epoch uint8

const (
	unknownEpoch epoch = iota
	gpsEpoch
	posixEpoch
)

// What the description of a series says of them.
const (
	fromGPSEpoch   = "counted from 1980"
	fromPOSIXEpoch = "counted from 1970"
)

// camm gathers the records of a track.
type camm struct {
	search  Search
	created time.Time // the container's creation time, or zero
	now     time.Time

	series *Series        // nil until the track shows that it has a receiver
	epoch  epoch          // unknown until there is a fix
	latest time.Duration  // the count of the last fix
	start  *time.Duration // where the first sample lies
	err    error
}

func newCAMM(search Search, tags map[string]string, now time.Time) *camm {
	c := &camm{search: search, now: now}
	if created, err := stamp.ParseUTC(tags["creation_time"]); err == nil {
		c.created = created.Time()
	}
	return c
}

// take takes a sample and where it lies, and reports whether more are worth reading.
// Only its first fix has a place: the others came at some time before the next sample.
func (c *camm) take(sample []byte, at time.Duration) (more bool) {
	c.start = cmp.Or(c.start, &at)
	for r := range cammGPSRecords(sample) {
		if c.series == nil {
			c.series = &Series{Kind: CAMM, byPTS: true}
		}
		if !r.hasFix || gpsZero.Add(r.count).Year() < cammFirstYear {
			continue
		}
		if r.count != c.latest { // some cameras repeat a fix until the next
			c.err = c.add(r.count, at)
		}
		break
	}
	return c.err == nil && (c.search.Limit == 0 || at-*c.start <= c.search.Limit)
}

// add takes a fix. A receiver's fix is on a whole second because it is made then, and not because it was rounded.
func (c *camm) add(count, at time.Duration) error {
	if c.epoch == unknownEpoch {
		c.chooseEpoch(count)
	}
	c.latest = count
	return c.series.add(entry{reading{time: c.utc(count, c.epoch), locked: true}, at}, time.Microsecond)
}

func (c *camm) utc(count time.Duration, from epoch) stamp.UTC {
	if from == gpsEpoch {
		return c.search.Converter.UTC(stamp.FromGPS(uint64(count)))
	}
	return stamp.FromTime(time.Unix(0, int64(count)))
}

// chooseEpoch tells the two apart, which are ten years from each other, by the creation time, or else because only one
// gives a date on which the video can have been made.
func (c *camm) chooseEpoch(count time.Duration) {
	byGPS := gpsZero.Add(count) // leap seconds do not matter here
	byPOSIX := c.utc(count, posixEpoch).Time()
	c.epoch = gpsEpoch
	c.series.detail = fromGPSEpoch
	switch {
	case byGPS.Sub(c.created).Abs() <= sameRecording || byPOSIX.Year() < cammFirstYear:
	case byPOSIX.Sub(c.created).Abs() <= sameRecording || byGPS.Sub(c.now) > sameRecording:
		c.epoch = posixEpoch
		c.series.detail = fromPOSIXEpoch
	default:
		c.series.warn(warning.ZoneAssumed, "the CAMM track is taken to count from 1980, as its specification says, "+
			"which gives %s; many cameras count from 1970, which would give %s; if that is right, use --start",
			byGPS.Format(time.DateOnly), byPOSIX.Format(time.RFC3339Nano))
	}
}

// finish returns the series, or nil if the track has no GPS records.
func (c *camm) finish(err error) *Series {
	if c.series == nil {
		return nil
	}
	c.series.Problem = cmp.Or(c.err, err)
	if c.epoch == unknownEpoch && c.series.Problem == nil {
		c.series.Problem = errNoFix
	}
	return c.series
}
