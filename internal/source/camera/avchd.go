package camera

import (
	"bytes"
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
)

// mdpmIdentifier begins the unregistered SEI in which an AVCHD camera describes a picture.
const mdpmIdentifier = "\x17\xee\x8c\x60\xf8\x4d\x11\xd9\x8c\xd6\x08\x00\x20\x0c\x9a\x66MDPM"

// mdpmReach is how far into a packet it is sought. It comes before the first slice.
const mdpmReach = 4096

// avchdDate is the date in such a message.
type avchdDate struct {
	local    stamp.UTC
	offset   time.Duration
	hasZone  bool
	isSummer bool
}

// readAVCHD finds the date in a packet of H.264.
func readAVCHD(packet []byte) (d avchdDate, ok bool) {
	const entry, monthTag, dayTag = 5, 0x18, 0x19
	at := bytes.Index(packet[:min(len(packet), mdpmReach)], []byte(mdpmIdentifier))
	if at < 0 {
		return d, false
	}
	escaped := packet[at+len(mdpmIdentifier):]
	data := bytes.ReplaceAll(escaped[:min(len(escaped), 2*256*entry)], []byte{0, 0, 3}, []byte{0, 0})
	var month, day []byte
	for i := 1; i+entry <= len(data) && i/entry < int(data[0]); i += entry {
		switch data[i] {
		case monthTag:
			month = data[i+1 : i+entry]
		case dayTag:
			day = data[i+1 : i+entry]
		}
	}
	if month == nil || day == nil {
		return d, false
	}
	// In binary-coded decimal, the hexadecimal digits are the decimal ones.
	t, err := time.Parse("20060102150405", fmt.Sprintf("%x%x", month[1:], day))
	zone := month[0]
	d = avchdDate{
		local:    stamp.FromTime(t),
		offset:   time.Duration(zone&0x1F) * 30 * time.Minute,
		isSummer: zone&0x40 != 0,
	}
	d.hasZone = d.offset <= 14*time.Hour
	if zone&0x20 != 0 {
		d.offset = -d.offset
	}
	return d, err == nil
}

// isInDoubt reports whether the user's zone must prevail. The format is not published, and it is not known whether
// every camera counts the hour of summer time in its offset.
func (d avchdDate) isInDoubt() bool { return !d.hasZone || d.isSummer }

func (d avchdDate) reading(userHasZone bool) reading {
	if !d.hasZone || (d.isInDoubt() && userHasZone) {
		return reading{time: d.local, isLocal: true}
	}
	return reading{time: stamp.FromTime(d.local.Time().Add(-d.offset))}
}

// doubt returns what is to be said of its zone, given the user's, or "".
func (d avchdDate) doubt(zone *time.Location) string {
	if d.isSummer && zone == nil {
		return fmt.Sprintf("the AVCHD date is in summer time, and its zone %s is taken to include that hour; "+
			"if the camera's does not, "+
			"every stamp is an hour late, so give the offset with --zone", FormatZone(d.offset))
	} else if zone == nil || d.isInDoubt() {
		return ""
	}
	if given, err := d.local.AsLocal(zone); err == nil && given == d.reading(false).time {
		return ""
	}
	return fmt.Sprintf("the AVCHD date states the zone %s, and --zone is not used; if the camera was set wrongly, "+
		"give the time with --start", FormatZone(d.offset))
}
