// Package camera finds the records of time that cameras and encoders leave in and beside their video, and makes
// clocks of them.
package camera

import (
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// Kind is a kind of record.
type Kind uint8

// The kinds.
const (
	Best Kind = iota // whichever is the best that the input has
	GPS9
	GPSU
	RTCP
	SubRip
	SubtitleTrack
	HLS
	AVCHD
	ProducerTime
	Apple
	ONVIF
	SubStation
	CAMM
	GPSLog
	ExifTool
)

// preference has the kinds, the best first.
var preference = []Kind{
	GPS9, GPSU, CAMM, ONVIF, RTCP, SubRip, SubStation, SubtitleTrack, GPSLog, HLS, AVCHD, ProducerTime, Apple, ExifTool,
}

var kinds = [...]struct {
	name, record string // for the user to choose it by, and for one record in a message
	about        string
	scatter      time.Duration // how far a good record may be from its frame's time
	timeout      time.Duration // how long a live frame waits for records: long enough for two more to come
}{
	Best: {name: "auto"},
	GPS9: {"gps9", "GPS9 record", "GoPro's GPS time", 150 * time.Millisecond, 0},
	GPSU: {"gpsu", "GPSU record", "GoPro's GPS time", 150 * time.Millisecond, 0},
	RTCP: {
		"rtcp",
		"sender report",
		"the camera's clock in its RTCP sender reports",
		100 * time.Millisecond,
		12 * time.Second,
	},
	SubRip:        {"srt", "cue", "the dates in the subtitle file", 10 * time.Millisecond, 0},
	SubtitleTrack: {"subtitles", "cue", "the dates in the subtitle track", 10 * time.Millisecond, 0},
	HLS:           {"hls", "playlist date", "the playlist's dates", 100 * time.Millisecond, 25 * time.Second},
	AVCHD:         {"avchd", "AVCHD date", "the AVCHD date in the video", 0, 0},
	ProducerTime: {
		"prft", "prft record", "the encoder's clock in the prft boxes", 250 * time.Millisecond, 12 * time.Second,
	},
	Apple: {"apple", "creation date", "Apple's creation date", 0, 0},
	ONVIF: {
		"onvif", "recording time", "the recorder's time of each frame in RTP", 10 * time.Millisecond, 3 * time.Second,
	},
	// Its cues are placed in hundredths of a second.
	SubStation: {"ass", "cue", "the dates in the subtitle file", 20 * time.Millisecond, 0},
	CAMM:       {"camm", "CAMM record", "the GPS time in the CAMM track", 150 * time.Millisecond, 0},
	GPSLog:     {"gpslog", "GPS record", "the dash camera's GPS log", 150 * time.Millisecond, 0},
	ExifTool:   {"exiftool", "record", "the dated records that ExifTool finds", 150 * time.Millisecond, 0},
}

// IsValid reports whether k is one of the kinds.
func (k Kind) IsValid() bool { return int(k) < len(kinds) }

// String returns the kind's name.
func (k Kind) String() string { return kinds[k].name }

// MarshalText returns the kind's name.
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText sets the kind from its name.
func (k *Kind) UnmarshalText(name []byte) error {
	var names []string
	for _, kind := range kinds {
		names = append(names, kind.name)
	}
	i := slices.Index(names, strings.ToLower(string(name)))
	if i < 0 {
		return errors.Errorf("%q is not one of %s", name, strings.Join(names, ", "))
	}
	*k = Kind(i)
	return nil
}
