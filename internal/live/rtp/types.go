package rtp

import (
	"fmt"

	pion "github.com/pion/rtp"
	"github.com/pkg/errors"
)

// Payload types (RFC 3551, 6).
const (
	firstVideoType   = 25
	transportType    = 33
	firstDynamicType = 96
)

// videoRate is that of the clock of all video, and is taken for a track that states none.
const videoRate = 90000

// staticTypes has what the payload types that need no rtpmap stand for.
var staticTypes = map[uint8]string{
	0: "PCMU/8000/1", 3: "GSM/8000/1", 4: "G723/8000/1", 5: "DVI4/8000/1", 6: "DVI4/16000/1", 7: "LPC/8000/1",
	8: "PCMA/8000/1", 9: "G722/8000/1", 10: "L16/44100/2", 11: "L16/44100/1", 12: "QCELP/8000/1", 13: "CN/8000/1",
	14: "MPA/90000", 15: "G728/8000/1", 16: "DVI4/11025/1", 17: "DVI4/22050/1", 18: "G729/8000/1",
	25: "CelB/90000", 26: "JPEG/90000", 28: "nv/90000", 31: "H261/90000", 32: "MPV/90000", 33: "MP2T/90000",
	34: "H263/90000",
}

// ErrNoMedia is the answer of [Guess] to a datagram that is RTCP, or nothing at all.
var ErrNoMedia = errors.New("it is no packet of media")

// Guess describes a session that has no SDP, by one of its packets. Attributes are given to its one track.
func Guess(datagram []byte, attributes ...Attribute) (Description, error) {
	var header pion.Header
	size, err := header.Unmarshal(datagram)
	if err != nil || header.Version != version || isRTCP(datagram) {
		return Description{}, ErrNoMedia
	}
	media := Video
	text := ""
	switch _, isStatic := staticTypes[header.PayloadType]; {
	case isStatic && header.PayloadType < firstVideoType:
		media = Audio
	case isStatic:
	case isTransportStream(datagram[size:]):
		text = fmt.Sprintf("a=rtpmap:%d %s\n", header.PayloadType, staticTypes[transportType])
	default:
		return Description{}, errors.Errorf("RTP of payload type %d says nothing of what it carries; "+
			"give the sender's .sdp file as the input", header.PayloadType)
	}
	for _, a := range attributes {
		text += a.String() + "\n"
	}
	return Parse(fmt.Sprintf("m=%s 0 RTP/AVP %d\n%s", media, header.PayloadType, text))
}

func isTransportStream(payload []byte) bool {
	const packetSize, syncByte = 188, 0x47
	for at := 0; at < len(payload); at += packetSize {
		if payload[at] != syncByte {
			return false
		}
	}
	return len(payload) > 0 && len(payload)%packetSize == 0
}
