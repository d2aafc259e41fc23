package filename

import "regexp"

// This file has what the name of a maker's file says beyond its digits.

var (
	// utcPrefix comes before a time in UTC: that of Google's Pixel camera, or of Zoom's recordings.
	utcPrefix = regexp.MustCompile(`(?:^|[^\pL])(?:PXL_|GMT|UTC[-_ ]?)$`)
	// yearFirstPattern is Nextbase's YYMMDD_hhmmss_001_FH, whose year has two digits.
	yearFirstPattern = regexp.MustCompile(`^\d{6}_\d{6}_\d{3}_[FR][HL]\b`)
	// savedPattern is for the replays of OBS and NVIDIA, which are named as they end, and for messengers.
	savedPattern = regexp.MustCompile(`(?i)^(?:replay[ _]\d|whatsapp video|signal-\d)|\.DVR\.`)
	// microsecondsPattern is MediaMTX's, and millisecondsPattern Bandicam's. Other numbers after a dash are counters.
	microsecondsPattern = regexp.MustCompile(`^\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d-(\d{6})(?:$|\D)`)
	millisecondsPattern = regexp.MustCompile(`^bandicam \d{4}-\d\d-\d\d \d\d-\d\d-\d\d-(\d{3})(?:$|\D)`)
)

// makersDecimals returns those of a time that begins at an offset, if they follow a dash.
func makersDecimals(name string, offset int) string {
	if part := microsecondsPattern.FindStringSubmatch(name[offset:]); part != nil {
		return part[1]
	}
	if part := millisecondsPattern.FindStringSubmatch(name); part != nil {
		return part[1]
	}
	return ""
}
