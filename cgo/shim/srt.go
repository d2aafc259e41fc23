package shim

// #cgo linux LDFLAGS: -ldl
// #include "shim.h"
import "C"

import (
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

const (
	// srtMarkOption tells one sender's socket from another's. It is for receiving, so it does nothing to a sender.
	srtMarkOption = "lossmaxttl"
	// srtFirstMark is far above any value that a receiver in this process would have.
	srtFirstMark = 1 << 30
	// srtStep is how often a receiver acknowledges.
	srtStep = 10 * time.Millisecond
	// srtLongestWait is how long SRT itself waits for a silent peer.
	srtLongestWait = 5 * time.Second
	// srtMargin is the time that a receiver has to read its last packet once that is due.
	srtMargin = 250 * time.Millisecond
	// srtAssumedLatency is waited for where libsrt cannot be asked. A poor link needs seconds.
	srtAssumedLatency = 3 * time.Second
)

var srtMarks atomic.Int32

// SRTSender is the socket of a connection that FFmpeg sends SRT on.
type SRTSender struct {
	mark      int32
	socket    C.int // zero if libsrt cannot be asked
	isAborted bool
}

func newSRTSender() *SRTSender { return &SRTSender{mark: srtFirstMark + srtMarks.Add(1)} }

// marked returns the URL and the options with which FFmpeg makes a socket that can be found.
func (s *SRTSender) marked(url string) (string, Options) {
	if address, query, hasQuery := strings.Cut(url, "?"); hasQuery { // an option there would win
		isMark := func(pair string) bool { return strings.HasPrefix(pair, srtMarkOption+"=") }
		url = address + "?" + strings.Join(slices.DeleteFunc(strings.Split(query, "&"), isMark), "&")
	}
	return url, Options{srtMarkOption: strconv.Itoa(int(s.mark))}
}

func (s *SRTSender) find() { s.socket = C.shim_srt_find(C.int(s.mark)) }

func (s *SRTSender) state() C.ShimSRTState {
	if s.socket == 0 {
		return C.ShimSRTState{}
	}
	return C.shim_srt_state(s.socket)
}

// Progress returns how many acknowledgements the connection has had, and whether it waits for more. Both are zero if it
// has broken, or if libsrt cannot be asked.
func (s *SRTSender) Progress() (acknowledgements int, isWaiting bool) {
	state := s.state()
	return int(state.acknowledgements), state.unacknowledged > 0
}

// Abort makes the closing not wait for what is yet to be delivered.
func (s *SRTSender) Abort() {
	s.isAborted = true
	if s.socket != 0 {
		C.shim_srt_forbid_lingering(s.socket)
	}
}

// awaitDelivery must come before the closing. A receiver holds each packet for the latency that the two have agreed on,
// and drops what it holds when the sender closes.
func (s *SRTSender) awaitDelivery() {
	if s.isAborted {
		return
	}
	if s.socket == 0 {
		time.Sleep(srtAssumedLatency + srtMargin)
		return
	}
	waitWhile(srtLongestWait, func() bool { return s.state().unacknowledged > 0 })
	latency := time.Duration(s.state().latency_ms) * time.Millisecond
	waitWhile(latency+srtMargin, func() bool { return s.state().is_connected != 0 })
}

func waitWhile(longest time.Duration, holds func() bool) {
	deadline := time.Now().Add(longest)
	for holds() && time.Now().Before(deadline) {
		time.Sleep(srtStep)
	}
}
