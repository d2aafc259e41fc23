package rtsp

import (
	"fmt"
	"strings"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/mispstamp/mispstamp/internal/live/rtp"
)

// outline takes the SDP out of a message, and leaves only what gortsplib needs to set the tracks up. It would refuse
// the whole session for a parameter of a codec that it finds wrong, and those are the depacketizer's concern.
func outline(header base.Header, body *[]byte) (rtp.Description, error) {
	d, err := rtp.Parse(string(*body))
	if err != nil {
		return d, err
	}
	lines := []string{"v=0", "o=- 0 0 IN IP4 0.0.0.0", "s=-", "t=0 0"}
	for _, a := range d.Attributes.Named("control", "key-mgmt") {
		if a.Name != "control" || strings.Contains(a.Value, "://") { // only a whole URL stands for the session
			lines = append(lines, a.String())
		}
	}
	for _, t := range d.Tracks {
		lines = append(lines,
			fmt.Sprintf("m=application 0 %s %d", profileOf(&t), t.PayloadType),
			fmt.Sprintf("a=rtpmap:%d opaque/%d", t.PayloadType, t.Rate))
		for _, a := range t.Attributes.Named("control", "key-mgmt") {
			lines = append(lines, a.String())
		}
	}
	*body = []byte(strings.Join(lines, "\r\n") + "\r\n")
	header["Content-Type"] = base.HeaderValue{"application/sdp"}
	return d, nil
}

// profileOf says SAVP where gortsplib is to exchange keys by MIKEY and decrypt. With keys in the SDP, the session does.
func profileOf(t *rtp.Track) string {
	if strings.Contains(t.Profile, "SAVP") && t.Attributes.Value("crypto") == "" {
		return "RTP/SAVP"
	}
	return "RTP/AVP"
}
