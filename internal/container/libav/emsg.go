package libav

import (
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// This file writes KLV to a fragmented MP4. The muxer is told nothing of it, and emsg boxes are put among what it writes.

// howToFragment is the advice for an MP4 that is not.
const howToFragment = "a fragmented MP4 takes it as ST 1910 emsg boxes: add --out-option movflags=" + fragmentFlags

const fragmentFlags = "+frag_keyframe+delay_moov+default_base_moof"

// takesEvents reports whether the output is in fragments, and has no index that boxes between them would spoil.
func (r *remux) takesEvents() bool {
	options := r.to.Options
	has := func(flags ...string) bool {
		return slices.ContainsFunc(flags, func(flag string) bool { return strings.Contains(options["movflags"], flag) })
	}
	switch {
	case r.inner != container.MP4 || has("global_sidx", "faststart", "hybrid", "isml") || hasFileOption(options):
		return false
	case r.to.Format == hls:
		return !strings.Contains(options["hls_flags"], "single_file") && options["hls_segment_size"] == "" && options["var_stream_map"] == ""
	}
	isAsked := has("frag_", "empty_moov", "delay_moov", "cmaf", "dash") || options["frag_duration"] != "" || options["frag_size"] != ""
	return r.to.Format == container.MP4 && r.to.TakesBytes() && (isAsked || (options["movflags"] == "" && (!r.seekable || r.to.Live)))
}

// isEvent reports whether a stream goes into emsg boxes.
func (r *remux) isEvent(s *inputStream) bool { return s.Kind == container.KLV && r.takesEvents() }

// allowEvents makes the muxer write every frame in a fragment, and no offset from the start of the file.
func (r *remux) allowEvents(options *astiav.Dictionary) error {
	flags := tag(options, "movflags") + "+default_base_moof+skip_trailer"
	if !strings.Contains(flags, "empty_moov") {
		flags += "+delay_moov"
	}
	return errors.WithStack(options.Set("movflags", flags, 0))
}

// eventCarrier gives asynchronous KLV the time of its frame, which only its position tells.
type eventCarrier struct {
	*isobmff.Events
	video   *outputStream
	values  map[*outputStream]string
	opening opening
	waiting []heldPacket
	recent  []shownPlace
}

type shownPlace struct{ position, pts int64 }

func (c *eventCarrier) addStream(s *outputStream, synchronous bool) {
	c.values[s] = box.KLVStream(len(c.values)+1, synchronous)
}

// write takes over the contents of a packet of KLV.
func (c *eventCarrier) write(s *outputStream, p *astiav.Packet) {
	if c.opening.note(s.from, p); p.Pts() == astiav.NoPtsValue {
		c.waiting = append(c.waiting, hold(s, p))
		c.place(len(c.waiting) > maxWaitingKLV)
		return
	}
	c.Add(c.values[s], p.Pts(), shim.Bytes(p))
	p.Unref()
}

// noteFrame takes each packet of the video, with its last word on time.
func (c *eventCarrier) noteFrame(p *astiav.Packet) {
	if len(c.recent) == recentVideo {
		c.recent = slices.Delete(c.recent, 0, recentVideo/2)
	}
	c.opening.note(c.video.from, p)
	c.recent = append(c.recent, shownPlace{p.Pos(), p.Pts()})
	c.place(false)
	c.AddFrame(p.Pts())
}

// place deals with the packets that a frame has followed, or with all.
func (c *eventCarrier) place(all bool) {
	c.waiting = slices.DeleteFunc(c.waiting, func(w heldPacket) bool {
		i := slices.IndexFunc(c.recent, func(v shownPlace) bool { return v.position > w.packet.Pos() })
		switch {
		case len(c.recent) == 0 || (i < 0 && !all):
			return false
		case i < 0:
			i = len(c.recent) - 1
		case c.opening.klvTrails():
			i = max(i-1, 0)
		}
		c.Add(c.values[w.stream], c.recent[i].pts, shim.Bytes(w.packet))
		w.packet.Free()
		return true
	})
}
