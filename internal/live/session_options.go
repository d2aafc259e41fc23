package live

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/live/rtp"
	"github.com/mispstamp/mispstamp/internal/live/rtsp"
)

// These are FFmpeg's defaults.
const (
	reorderDelay = 100 * time.Millisecond
	// rtpSilence ends a session of plain RTP, which has no other way to tell that its sender is gone.
	rtpSilence              = 10 * time.Second
	udpBufferSize           = 384 << 10
	leastPort, greatestPort = 5000, 65000
)

// rtpOptions are the user's for plain RTP.
type rtpOptions struct {
	session rtp.Settings
	socket  shim.Options
	crypto  []rtp.Attribute // for a URL
	rest    shim.Options
}

func parseRTPOptions(call *SessionCall) (o rtpOptions, err error) {
	r := optionReader{maps.Clone(call.Options)}
	o.session = r.session(call.Link)
	o.session.OutlastsBye = call.Link.Reconnect
	if silence, ok := r.duration("listen_timeout", time.Second); ok {
		o.session.Silence = silence
	} else if !call.HasTimeout {
		o.session.Silence = rtpSilence
	}
	o.socket = shim.Options{}
	for _, key := range []string{"localaddr", "buffer_size"} {
		if value := r.text(key); value != "" {
			o.socket[key] = value
		}
	}
	if call.SDP == "" && r.left["srtp_in_suite"] != "" {
		o.crypto = []rtp.Attribute{rtp.Crypto(r.text("srtp_in_suite"), r.text("srtp_in_params"))}
	}
	o.rest, err = r.rest()
	return o, err
}

// rtspOptions are the user's for RTSP.
type rtspOptions struct {
	rtsp.Settings
	listens   bool
	isInHTTPS bool
	patience  time.Duration // for setting the session up, or zero
	rest      shim.Options
}

func parseRTSPOptions(call *SessionCall, isSecure bool) (o rtspOptions, err error) {
	r := optionReader{maps.Clone(call.Options)}
	o.Session = r.session(call.Link)
	o.Session.Silence, _ = r.duration("timeout", time.Microsecond)
	o.patience = o.Session.Silence
	o.UserAgent = r.text("user_agent")
	o.BufferSize = udpBufferSize
	if size, ok := r.number("buffer_size", math.MaxInt32); ok {
		o.BufferSize = int(size)
	}
	o.Ports = [2]uint16{leastPort, greatestPort}
	for i, key := range []string{"min_port", "max_port"} {
		if port, ok := r.number(key, math.MaxUint16); ok {
			o.Ports[i] = uint16(port)
		}
	}

	flags := r.flags("rtsp_flags", "listen", "prefer_tcp", "filter_src")
	o.FiltersSender = slices.Contains(flags, "filter_src")
	wait, hasWait := r.duration("listen_timeout", time.Second)
	o.listens = slices.Contains(flags, "listen") || (hasWait && wait > 0)
	if o.listens {
		o.patience = wait
	}
	if o.listens && isSecure {
		return o, rtp.Unsupported("it listens with TLS")
	}

	named := r.flags("rtsp_transport", "udp", "tcp", "udp_multicast", "http", "https")
	o.isInHTTPS = slices.Contains(named, "https") && !o.listens
	o.Transports = transports(named, slices.Contains(flags, "prefer_tcp"), isSecure)
	o.rest, err = r.rest()
	return o, err
}

// transports returns those that FFmpeg would try, in its order.
func transports(named []string, prefersTCP, isSecure bool) (all []rtsp.Transport) {
	allows := func(name string) bool { return len(named) == 0 || slices.Contains(named, name) }
	switch {
	case slices.Contains(named, "http") || slices.Contains(named, "https"):
		return []rtsp.Transport{rtsp.HTTP}
	case isSecure:
		return []rtsp.Transport{rtsp.TCP}
	case allows("tcp") && (prefersTCP || !allows("udp")):
		all = append(all, rtsp.TCP)
		if allows("udp") {
			all = append(all, rtsp.UDP)
		}
	case allows("tcp"):
		all = append(all, rtsp.Any)
	case allows("udp"):
		all = append(all, rtsp.UDP)
	}
	if allows("udp_multicast") {
		all = append(all, rtsp.Multicast)
	}
	return all
}

// optionReader takes FFmpeg's options one by one. A value that it cannot read is left, and so is one that nobody asks
// for. FFmpeg then gets the input, and either knows better or says what is wrong.
type optionReader struct {
	left shim.Options
}

// text takes an option's value, or returns "".
func (r *optionReader) text(key string) string {
	value := r.left[key]
	delete(r.left, key)
	return value
}

// factors are what FFmpeg lets follow a number.
var factors = map[string]int64{
	"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "ki": 1 << 10, "Ki": 1 << 10, "Mi": 1 << 20, "Gi": 1 << 30,
}

// number takes one that is whole, and no greater than a limit. It takes -1 too, which stands for the default.
func (r *optionReader) number(key string, limit int64) (_ int64, ok bool) {
	text := r.left[key]
	digits := strings.TrimRight(text, "kKMGi")
	factor := factors[text[len(digits):]]
	n, err := strconv.ParseInt(digits, 10, 64)
	if err != nil || factor == 0 || n < -1 || n > limit/factor {
		return 0, false
	}
	delete(r.left, key)
	return n * factor, n >= 0
}

// duration takes a number of some unit.
func (r *optionReader) duration(key string, unit time.Duration) (_ time.Duration, ok bool) {
	const longest = 100 * 365 * 24 * time.Hour
	n, ok := r.number(key, int64(longest/unit))
	return max(time.Duration(n)*unit, 0), ok
}

// flags takes one that joins some of the known words with plus signs.
func (r *optionReader) flags(key string, known ...string) []string {
	words := strings.FieldsFunc(r.left[key], func(c rune) bool { return c == '+' })
	if slices.ContainsFunc(words, func(word string) bool { return !slices.Contains(known, word) }) {
		return nil
	}
	delete(r.left, key)
	return words
}

// session takes those that RTP and RTSP share.
func (r *optionReader) session(link *Link) rtp.Settings {
	settings := rtp.Settings{Media: rtp.AllMedia(), ReorderDelay: reorderDelay, Link: link, Warn: link.Warn}
	r.number("pkt_size", math.MaxInt32) // it is for sending
	if delay, ok := r.duration("max_delay", time.Microsecond); ok {
		settings.ReorderDelay = delay
	}
	if size, ok := r.number("reorder_queue_size", 1<<31); ok && size <= 1 {
		settings.ReorderDelay = 0
	}
	kinds := map[string]rtp.Media{"video": rtp.Video, "audio": rtp.Audio, "data": rtp.Application, "subtitle": rtp.Text}
	const allowed = "allowed_media_types"
	isAdded := strings.HasPrefix(r.left[allowed], "+") // to all
	if words := r.flags(allowed, slices.Collect(maps.Keys(kinds))...); len(words) > 0 && !isAdded {
		settings.Media = nil
		for _, word := range words {
			settings.Media = append(settings.Media, kinds[word])
		}
	}
	return settings
}

// rest returns the options that are left, which must be those of any demuxer.
func (r *optionReader) rest() (shim.Options, error) {
	for _, key := range slices.Sorted(maps.Keys(r.left)) {
		if !shim.IsFormatOption(key) {
			return nil, rtp.Unsupported("--in-option %s needs it", key)
		}
	}
	return r.left, nil
}
