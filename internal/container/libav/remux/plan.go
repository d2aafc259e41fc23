package remux

import (
	"bytes"
	"context"
	"slices"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/container/libav/mux"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// plan is what becomes of each stream of the input.
type plan struct {
	input    *demux.Demuxer
	target   *mux.Target
	losses   *losses
	warn     warn.Func
	timedKLV map[*av.Stream]bool // whether the first packet of a stream of KLV had a PTS

	routes    []*route            // by the input's numbers
	kept      []*route            // in the output's order
	late      []*route            // that the next of several files may carry
	additions container.Additions // nil unless KLV is added
	added     []*av.Stream
}

// route is what becomes of one stream.
type route struct {
	stream    *av.Stream
	isKept    bool
	injector  *track.Injector // nil unless it is stamped
	extradata []byte          // as the Injector has edited it
	// isPending is a stream that the output has no place for, but which is no loss until it has a packet. Many a
	// program table lists streams that are never sent.
	isPending        bool
	hasNewParameters bool // a change of them has been dealt with
}

// decide makes the plan, and refuses what would be lost. What the clocks read stops when ctx ends.
func (p *plan) decide(ctx context.Context, editor container.Editor, trial *mux.Trial) error {
	if err := p.addKLVStreams(editor.Additions(nil)); err != nil {
		return err
	}
	for _, s := range p.input.AVStreams() {
		r := &route{stream: s}
		p.routes = append(p.routes, r)
		if !s.IsVideo() {
			continue
		}
		injector, err := editor.Injector(ctx, &s.Stream)
		if err != nil {
			return err
		}
		r.injector = injector
	}
	if err := p.editExtradata(); err != nil {
		return err
	}
	// The video to be stamped goes first, because some muxers accept nothing without it.
	for _, r := range p.routes {
		if err := p.chooseStamped(r, trial); err != nil {
			return err
		}
	}
	for _, r := range p.routes {
		if err := p.chooseOther(r, trial); err != nil {
			return err
		}
	}
	slices.SortFunc(p.kept, func(a, b *route) int { return a.stream.Index - b.stream.Index })
	return p.losses.checkFile(p.input.Source())
}

// addKLVStreams gives the input the streams that the editor adds.
func (p *plan) addKLVStreams(additions container.Additions) error {
	p.additions = additions
	if additions == nil {
		return nil
	}
	video := p.input.AVStreams()[additions.Video().Index]
	for _, asynchronous := range additions.Asynchronous() {
		s, err := p.input.AddKLVStream(video, asynchronous)
		if err != nil {
			return err
		}
		p.added = append(p.added, s)
	}
	return nil
}

// editExtradata asks the Injectors what the output is to have in place of the streams' own.
func (p *plan) editExtradata() (err error) {
	for _, r := range p.routes {
		if r.injector == nil {
			continue
		}
		r.extradata, err = r.injector.Extradata(r.stream.AV.CodecParameters().ExtraData())
		if err != nil {
			return container.InStream(r.stream.Index, err)
		}
	}
	return nil
}

// chooseStamped keeps a stream that is to be stamped. The output must carry the first, but may do without the others.
func (p *plan) chooseStamped(r *route, trial *mux.Trial) error {
	if r.injector == nil {
		return nil
	}
	s := r.stream
	refusal := p.tryWith(r, trial)
	switch {
	case refusal == nil && p.target.CanCarry(s):
		p.keep(r)
		err := p.losses.checkSideData(s)
		p.warnIfUndecodable(s)
		return err
	case len(p.kept) > 0:
		*r = route{stream: s, isPending: true}
		return nil
	case refusal != nil:
		return errors.WithMessagef(refusal, "%s cannot carry %s", p.target.Outer.Name, s.Describe())
	}
	return errors.Errorf("%s cannot carry %s", p.target.Outer.Name, s.Describe())
}

// chooseOther keeps any other stream, or deals with its loss.
func (p *plan) chooseOther(r *route, trial *mux.Trial) error {
	s := r.stream
	isAdded := slices.Contains(p.added, s)
	if r.isKept || p.isRebuilt(s) || (p.additions != nil && !isAdded && p.additions.Replaces(&s.Stream)) {
		return nil
	}
	r.isPending = s.IsBlank() || (r.isPending && s.AV.CodecParameters().Width() == 0)
	switch {
	case r.isPending:
		return nil
	case s.IsEncrypted():
		return container.InStream(s.Index, errors.New("it is encrypted"))
	case p.target.CanCarry(s) && p.tryWith(r, trial) == nil:
		p.keep(r)
		return p.losses.checkSideData(s)
	}
	return p.losses.loseStream(s, isAdded)
}

// tryWith returns why the muxer does not take a stream beside those that are kept, or nil.
func (p *plan) tryWith(r *route, trial *mux.Trial) error {
	return trial.Try(p.input.Source(), p.describe(append(slices.Clone(p.kept), r), p.target))
}

func (p *plan) keep(r *route) {
	r.isKept = true
	p.kept = append(p.kept, r)
}

// isRebuilt reports whether a stream only restates what the muxer writes anew: chapters, the start time code, or
// the packs by which a DVD player finds its way, whose addresses any change makes wrong.
func (p *plan) isRebuilt(s *av.Stream) bool {
	if s.CodecID() == astiav.CodecIDDvdNav {
		return p.target.Inner.Navigation
	}
	if !container.IsMOV(p.target.From) || s.MediaType() != astiav.MediaTypeData {
		return false
	}
	switch s.FourCC() {
	case "text", "tx3g":
		return shim.Chapters(p.input.Source().Context) > 0 && s.AV.Discard() == astiav.DiscardAll
	case "tmcd":
		return p.target.Inner.TimeCode && slices.ContainsFunc(p.input.AVStreams(), func(other *av.Stream) bool {
			return other != s && av.Tag(other.AV.Metadata(), "timecode") != ""
		})
	}
	return false
}

// warnIfUndecodable tells of video whose parameter sets FFmpeg could not use. A muxer may then write none.
func (p *plan) warnIfUndecodable(s *av.Stream) {
	if s.Packets > 0 && len(s.Track.Extradata) > 0 && s.AV.CodecParameters().PixelFormat() == astiav.PixelFormatNone {
		p.warn.InStream(s.Index).Tell(warning.MayNotPlay, "FFmpeg cannot decode its start, so the output may not play")
	}
}

// routeOf returns the route of a packet, and deals with the losses that it shows.
func (p *plan) routeOf(packet av.Packet) (*route, error) {
	s := packet.Stream
	for len(p.routes) <= s.Index {
		p.routes = append(p.routes, &route{stream: p.input.AVStreams()[len(p.routes)], isPending: true})
	}
	r := p.routes[s.Index]
	if r.isPending {
		r.isPending = false
		return r, p.startsLate(r)
	}
	if !r.isKept || r.hasNewParameters || !s.IsVideo() {
		return r, nil
	}
	if fresh := shim.NewExtradata.OfPacket(packet.AV); fresh != nil && !bytes.Equal(fresh, s.Track.Extradata) {
		r.hasNewParameters = true
		return r, p.losses.checkNewParameters(s)
	}
	return r, nil
}

// startsLate deals with the first packet of a stream that is not in the header.
func (p *plan) startsLate(r *route) error {
	s := r.stream
	if !p.target.Output.Live || s.IsVideo() {
		return p.losses.loseOf(s, s.Describe()+", which starts too late or cannot be made out")
	}
	// To end the recording would lose more.
	p.late = append(p.late, r)
	const message = "%s starts too late for this file, and is left out of it"
	p.warn.Stream(s.Index).Printf(warning.DataDropped, message, s.Describe())
	return nil
}

// keepLate keeps the streams that started too late for the file before, if the next can carry them.
func (p *plan) keepLate(next *mux.Target) {
	for _, r := range p.late {
		if !r.stream.IsBlank() && next.CanCarry(r.stream) {
			p.keep(r)
		}
	}
	p.late = slices.DeleteFunc(p.late, func(r *route) bool { return r.isKept })
}

// outputStreams returns those of a file that is about to be opened, and the first of them that is stamped, or nil.
func (p *plan) outputStreams(target *mux.Target) (streams []*av.OutputStream, video *av.OutputStream, _ error) {
	if err := p.editExtradata(); err != nil { // after an outage the input may have others
		return nil, nil, err
	}
	streams = p.describe(p.kept, target)
	if i := slices.IndexFunc(p.kept, func(r *route) bool { return r.injector != nil }); i >= 0 {
		video = streams[i]
	}
	return streams, video, nil
}

// describe returns streams as an output is to have them. KLV is carried as it was, if that has been seen.
func (p *plan) describe(routes []*route, target *mux.Target) (streams []*av.OutputStream) {
	for _, r := range routes {
		from := r.stream
		s := &av.OutputStream{From: from, Extradata: r.extradata}
		streams = append(streams, s)
		if !from.IsKLV() {
			continue
		}
		s.IsEvent = target.IsEvent(from)
		s.IsSynchronous = !from.IsAsynchronous && (from.Beside != nil || p.timedKLV[from])
		s.Carriage = p.input.Carriage(from)
		s.IsVerbatim = s.Carriage != nil
		if !s.IsVerbatim {
			s.Carriage = mpegts.UsualCarriage(s.IsSynchronous)
		}
	}
	return streams
}
