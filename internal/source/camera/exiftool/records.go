package exiftool

import (
	"encoding/json"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// This file reads ExifTool's JSON: one object, with keys such as QuickTime:Track2:Doc7:Copy6:GPSDateTime. Each sample
// or record of the video is a Doc with a number. What is said of the whole file, such as its creation date, is Main.

// dateTags are those that date a record, the best first.
var dateTags = []string{"GPSDateTime", "DateTimeOriginal", "DateTime", "CameraDateTime", "TimeStamp"}

var wantedTags = slices.Concat(dateTags,
	[]string{"SampleTime", "GPSMeasureMode", "GPSStatus", "Text", "GPSLog", "MetaFormat", "OtherFormat", "Warning"})

// Record is a date that a camera recorded.
type Record struct {
	Tag        string    // ExifTool's name for it
	Time       time.Time // if it is local, as though that were UTC
	IsLocal    bool      // its format has no zone, whatever ExifTool prints
	Resolution time.Duration

	HasPlace bool
	Place    time.Duration // by the track's own time, before any edit list
	Track    int           // from 1, or 0 if it is in none
}

// maxPlace is a year: a sample's time beyond that is on some other clock than the video's.
const maxPlace = 365 * 24 * time.Hour

var (
	datePattern = regexp.MustCompile(`^(\d{4}:\d\d:\d\d \d\d:\d\d:\d\d(?:\.(\d{1,9}))?)\d*(Z|[+-]\d\d:\d\d)?`)
	// NMEA is in UTC by its standard.
	nmeaPattern = regexp.MustCompile(`\$[A-Z]{2}RMC,`)
	// utcGroups are the makers and formats whose GPS time is UTC by their specifications. GPS is Exif's.
	utcGroups = []string{"GoPro", "Insta360", "GPS", "Composite"}
)

// key is the name of a value.
type key struct {
	tag      string
	groups   []string
	document int // 0 for Main
	track    int
}

func parseKey(text string) key {
	parts := strings.Split(text, ":")
	k := key{tag: parts[len(parts)-1], groups: parts[:len(parts)-1]}
	for _, group := range k.groups {
		if digits, ok := strings.CutPrefix(group, "Doc"); ok {
			digits, _, _ = strings.Cut(digits, "-") // a part of one, such as a later fix of the same sample
			k.document, _ = strconv.Atoi(digits)
		} else if digits, ok := strings.CutPrefix(group, "Track"); ok {
			k.track, _ = strconv.Atoi(digits)
		}
	}
	return k
}

// document is a record that has a date.
type document struct {
	Record
	hasZ     bool // which ExifTool also prints after the local time of some dash cameras
	isUTC    bool // by its format
	lacksFix bool
}

// report gathers the values. They come in the order of wantedTags, and so the dates first.
type report struct {
	documents   map[string]map[int]*document // by their tags and numbers
	cammTracks  map[int]bool
	hasNMEALog  bool
	approximate bool // ExifTool has made up GPS times from the container's creation date
}

// parse returns the records of the best tag that there is.
func parse(output io.Reader) ([]Record, error) {
	decoder := json.NewDecoder(output)
	decoder.UseNumber()
	for _, want := range [...]json.Delim{'[', '{'} {
		token, err := decoder.Token()
		if err != nil {
			return nil, errors.WithStack(err)
		} else if token != want {
			return nil, errors.New("it is no list of objects")
		}
	}
	r := report{documents: map[string]map[int]*document{}, cammTracks: map[int]bool{}}
	for decoder.More() {
		token, err := decoder.Token()
		var value any
		if err == nil {
			err = decoder.Decode(&value)
		}
		if err != nil {
			return nil, errors.WithStack(err)
		}
		name, _ := token.(string) // the decoder admits no other key
		switch value := value.(type) {
		case string:
			r.take(parseKey(name), value)
		case json.Number:
			r.take(parseKey(name), value.String())
		}
	}
	if _, err := decoder.Token(); err != nil {
		return nil, errors.WithStack(err)
	}
	return r.best(), nil
}

func (r *report) take(k key, value string) {
	switch {
	case slices.Contains(dateTags, k.tag):
		r.takeDate(k, value)
	case k.tag == "Warning":
		r.approximate = r.approximate || strings.Contains(value, "Approximating GPSDateTime")
	case k.tag == "GPSLog":
		r.hasNMEALog = r.hasNMEALog || nmeaPattern.MatchString(value)
	case k.tag == "MetaFormat" || k.tag == "OtherFormat":
		r.cammTracks[k.track] = r.cammTracks[k.track] || value == "camm"
	default:
		for _, documents := range r.documents {
			if d := documents[k.document]; d != nil {
				d.take(k, value)
			}
		}
	}
}

func (r *report) takeDate(k key, value string) {
	// The first date in H.264 is given as the file's. KLV is a source of its own, which knows its scale and its place.
	isRecord := (k.document > 0 || slices.Contains(k.groups, "H264")) && !slices.Contains(k.groups, "MISB")
	part := datePattern.FindStringSubmatch(value)
	if !isRecord || part == nil || r.documents[k.tag][k.document] != nil {
		return
	}
	zone := part[3]
	d := &document{hasZ: zone == "Z"}
	d.IsLocal = zone == "" || d.hasZ
	if d.IsLocal {
		zone = "Z"
	}
	t, err := time.Parse("2006:01:02 15:04:05Z07:00", part[1]+zone)
	if err != nil {
		return
	}
	d.Tag = k.tag
	d.Time = t
	d.Track = k.track
	d.Resolution = time.Second / time.Duration(math.Pow10(len(part[2])))
	d.isUTC = k.tag == "GPSDateTime" &&
		slices.ContainsFunc(k.groups, func(group string) bool { return slices.Contains(utcGroups, group) })
	if r.documents[k.tag] == nil {
		r.documents[k.tag] = map[int]*document{}
	}
	r.documents[k.tag][k.document] = d
}

func (d *document) take(k key, value string) {
	isGPS := d.Tag == "GPSDateTime"
	switch k.tag {
	case "SampleTime":
		seconds, err := strconv.ParseFloat(value, 64)
		if err == nil && math.Abs(seconds) < maxPlace.Seconds() {
			d.HasPlace = true
			d.Place = time.Duration(math.Round(seconds*1e6)) * time.Microsecond
			d.Track = k.track
		}
	case "GPSMeasureMode":
		d.lacksFix = d.lacksFix || (isGPS && value == "0")
	case "GPSStatus":
		d.lacksFix = d.lacksFix || (isGPS && value == "V")
	case "Text":
		d.isUTC = d.isUTC || (d.hasZ && nmeaPattern.MatchString(value))
	}
}

func (r *report) best() (records []Record) {
	if r.approximate {
		delete(r.documents, "GPSDateTime")
	}
	for _, tag := range dateTags {
		for _, number := range slices.Sorted(maps.Keys(r.documents[tag])) {
			d := r.documents[tag][number]
			if d.isUTC || (d.hasZ && (r.cammTracks[d.Track] || (r.hasNMEALog && d.Track == 0))) {
				d.IsLocal = false
			}
			if !d.lacksFix {
				records = append(records, d.Record)
			}
		}
		if len(records) > 0 {
			break
		}
	}
	return records
}
