package rtp

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// ErrUnsupported matches what keeps a session from being received here, and may not keep FFmpeg from it.
var ErrUnsupported = errors.New("it is not supported")

// Unsupported returns an error that matches [ErrUnsupported].
func Unsupported(format string, args ...any) error {
	return fault.Mark(errors.Errorf(format, args...), ErrUnsupported)
}

// Limits of a description. Each track needs a dynamic payload type of its own in a [Feed], and there are 32 of those.
const (
	MaxDescriptionSize = 1 << 20
	maxTracks          = 32
)

// Media is the kind of a track, as SDP names it.
type Media string

// The kinds that a container can hold.
const (
	Video       Media = "video"
	Audio       Media = "audio"
	Application Media = "application"
	Text        Media = "text"
)

// AllMedia returns each of them.
func AllMedia() []Media { return []Media{Video, Audio, Application, Text} }

// Description is what SDP (RFC 8866) says of a session.
type Description struct {
	Attributes Attributes
	Tracks     []Track
	titles     []string // its lines of s= and i=
}

// Track is one media description. Of several payload types, the first is received.
type Track struct {
	Index       int // among all that were described
	Media       Media
	Address     string
	Port        int
	Profile     string // such as RTP/AVP
	PayloadType uint8
	Encoding    string // in capitals
	Rate        int64  // of its clock
	Attributes  Attributes
}

// Attribute is a line of a=.
type Attribute struct{ Name, Value string }

// String returns the line.
func (a Attribute) String() string {
	if a.Value == "" {
		return "a=" + a.Name
	}
	return "a=" + a.Name + ":" + a.Value
}

// Attributes are those of a session or of a track.
type Attributes []Attribute

// Named returns those that have one of some names.
func (all Attributes) Named(names ...string) Attributes {
	return slices.DeleteFunc(slices.Clone(all), func(a Attribute) bool { return !slices.Contains(names, a.Name) })
}

// Value returns that of the first with a name, or "".
func (all Attributes) Value(name string) string {
	if named := all.Named(name); len(named) > 0 {
		return named[0].Value
	}
	return ""
}

// Parse reads a description. Cameras and hand-made files keep to few of the rules, so it takes lines in any order,
// needs none but m=, and passes over those that it cannot read.
func Parse(text string) (Description, error) {
	if len(text) > MaxDescriptionSize {
		return Description{}, errors.Errorf("its SDP is larger than the limit of %d MiB", MaxDescriptionSize>>20)
	}
	var d Description
	var sessionAddress string
	address, attributes := &sessionAddress, &d.Attributes
	for _, line := range strings.FieldsFunc(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		line = strings.TrimSpace(line)
		switch kind, value, _ := strings.Cut(line, "="); kind {
		case "m":
			if len(d.Tracks) == maxTracks {
				return d, Unsupported("it has more than %d tracks", maxTracks)
			}
			track, err := parseMedia(value)
			if err != nil {
				return d, err
			}
			track.Index = len(d.Tracks)
			track.Address = sessionAddress
			d.Tracks = append(d.Tracks, track)
			address, attributes = &d.Tracks[track.Index].Address, &d.Tracks[track.Index].Attributes
		case "c":
			if fields := strings.Fields(value); len(fields) >= 3 {
				*address, _, _ = strings.Cut(fields[2], "/")
			}
		case "a":
			name, value, _ := strings.Cut(value, ":")
			*attributes = append(*attributes, Attribute{name, strings.TrimSpace(value)})
		case "s", "i":
			if len(d.Tracks) == 0 {
				d.titles = append(d.titles, line)
			}
		}
	}
	for i := range d.Tracks {
		d.Tracks[i].findEncoding()
	}
	return d, d.checkSupported()
}

// parseMedia reads what follows m=.
func parseMedia(value string) (Track, error) {
	fields := strings.Fields(value)
	if len(fields) < 4 || !strings.HasPrefix(strings.ToUpper(fields[2]), "RTP/") {
		return Track{}, Unsupported("its track %.60q is not in RTP", value)
	}
	payloadType, err := strconv.ParseUint(fields[3], 10, 7)
	if err != nil {
		return Track{}, Unsupported("its track %.60q has no payload type", value)
	}
	first, _, _ := strings.Cut(fields[1], "/")
	port, _ := strconv.ParseUint(first, 10, 16) // RTSP has no use for it
	return Track{Media: Media(fields[0]), Port: int(port), Profile: fields[2], PayloadType: uint8(payloadType)}, nil
}

// ownValue returns an attribute that begins with a payload type, without that, if it is the track's.
func (t *Track) ownValue(a Attribute) (string, bool) {
	fields := strings.Fields(a.Value)
	if len(fields) == 0 {
		return "", false
	}
	number, err := strconv.Atoi(fields[0])
	return strings.TrimSpace(a.Value[len(fields[0]):]), err == nil && number == int(t.PayloadType)
}

// rtpmap returns the track's encoding, rate and channels, or "" if it has none.
func (t *Track) rtpmap() string {
	for _, a := range t.Attributes.Named("rtpmap") {
		if value, isOwn := t.ownValue(a); isOwn {
			return value
		}
	}
	return staticTypes[t.PayloadType]
}

func (t *Track) findEncoding() {
	encoding, rest, _ := strings.Cut(t.rtpmap(), "/")
	rateText, _, _ := strings.Cut(rest, "/")
	rate, err := strconv.ParseUint(rateText, 10, 30)
	if err != nil {
		rate = 0
	}
	t.Encoding = strings.ToUpper(encoding)
	t.Rate = cmp.Or(int64(rate), videoRate)
}

// IsTransport reports whether the track is an MPEG transport stream (RFC 2250, 2).
func (t *Track) IsTransport() bool { return t.Encoding == "MP2T" }

// checkSupported refuses the sessions of RealNetworks and of Windows Media, whose servers have ways of their own.
func (d *Description) checkSupported() error {
	isWindowsMedia := func(t Track) bool { return t.Encoding == "X-ASF-PF" }
	if d.Attributes.Value("IsRealDataType") != "" || slices.ContainsFunc(d.Tracks, isWindowsMedia) {
		return Unsupported("it is RealMedia or Windows Media")
	}
	return nil
}

// Only returns the description without the tracks of other kinds. It is an error if none is left.
func (d *Description) Only(kinds []Media) (Description, error) {
	only := *d
	isOther := func(t Track) bool { return !slices.Contains(kinds, t.Media) }
	only.Tracks = slices.DeleteFunc(slices.Clone(d.Tracks), isOther)
	if len(only.Tracks) == 0 {
		return only, errors.New("its SDP describes no track that can be received")
	}
	return only, nil
}

// Filters returns the only senders that a track is taken from, and those that it is not taken from (RFC 4570).
func (d *Description) Filters(t *Track) (included, excluded []string) {
	const firstSource = 4 // after the mode, the network, the kind of address and the destination
	for _, a := range slices.Concat(d.Attributes, t.Attributes).Named("source-filter") {
		switch fields := strings.Fields(a.Value); {
		case len(fields) <= firstSource:
		case fields[0] == "incl":
			included = append(included, fields[firstSource:]...)
		case fields[0] == "excl":
			excluded = append(excluded, fields[firstSource:]...)
		}
	}
	return included, excluded
}
