package rtp

import (
	"fmt"
	"time"

	pion "github.com/pion/rtp"

	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// intake is what a session keeps of one track until its packets are in order.
type intake struct {
	*Track
	warn      warn.Func
	decrypter *decrypter // nil for plain RTP
	sequencer sequencer
	left      time.Time // when its sender said goodbye, or zero
	hasWarned map[problem]bool
}

// problem is a reason to leave packets out.
type problem uint8

const (
	notAuthentic problem = iota
	otherType
	otherSender
)

// take deals with a datagram, and returns what it says if it is RTCP.
func (in *intake) take(d datagram) control {
	data := d.data
	if in.decrypter != nil {
		var ok bool
		if data, ok = in.decrypter.decrypt(data); !ok {
			if !isRTCP(d.data) {
				in.leaveOut(notAuthentic, "fail the check of SRTP, as with a wrong key")
			}
			return control{}
		}
	}
	if isRTCP(data) {
		return parseControl(data)
	}
	var p pion.Packet
	if p.Unmarshal(data) != nil || p.Version != version {
		return control{}
	}
	if p.PayloadType != in.PayloadType {
		if len(p.Payload) > 0 { // an empty one only holds a firewall open
			in.leaveOut(otherType, fmt.Sprintf("have the payload type %d, and not %d", p.PayloadType, in.PayloadType))
		}
		return control{}
	}
	in.sequencer.push(packet{Header: p.Header, payload: p.Payload, arrived: d.arrived, isReliable: d.isReliable})
	if in.sequencer.hasIgnoredSender {
		in.leaveOut(otherSender, "come from a second sender at the same time")
	}
	return control{}
}

// leaveOut warns once of each problem.
func (in *intake) leaveOut(p problem, why string) {
	if !in.hasWarned[p] {
		in.hasWarned[p] = true
		in.warn.Printf(warning.DataDropped, "packets of track %d %s, and are left out", in.Index, why)
	}
}
