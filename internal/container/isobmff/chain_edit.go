package isobmff

import (
	"context"
	"io"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// ChainEditor plans the changes to the files of a [Chain]. An Injector answers late, so the plan of one file is
// settled only when some of the next have been read.
type ChainEditor struct {
	chain     *Chain
	editor    container.Editor
	observe   func(*container.Packet)
	additions container.Additions // or nil
	replaces  bool                // the KLV that is there

	videos   []*chainVideo
	sequence int64  // of the segment that got the latest event
	events   uint32 // that it has got
}

// chainVideo is a video stream, and the samples that its Injector holds.
type chainVideo struct {
	stream   *container.Stream
	injector *track.Injector // nil if it is left as it is
	held     []heldSample
	answered int64
}

type heldSample struct {
	plan     *Plan
	segment  Segment
	offset   int64
	fragment int   // the number of its moof box among the file's, or -1
	scale    int64 // of its track
}

// NewChainEditor begins to edit a Chain that has entered its first segment, and has not been read from. Observe is
// shown each packet before it is edited, and may mark it as discontinuous.
func NewChainEditor(
	ctx context.Context, chain *Chain, editor container.Editor, observe func(*container.Packet),
) (*ChainEditor, error) {
	e := &ChainEditor{chain: chain, editor: editor, observe: observe}
	e.additions = editor.Additions(chain.streams[0].Rendition)
	for r, l := range chain.links {
		if e.additions == nil || !e.additions.Replaces(l.stream) {
			continue
		}
		if r.events == "" {
			return nil, fault.Hint(errors.New("its KLV is in a track, which cannot be replaced in place"),
				"use --engine libav")
		}
		e.replaces = true
	}
	return e, e.addVideos(ctx)
}

// addVideos gives an Injector to each stream that has turned up.
func (e *ChainEditor) addVideos(ctx context.Context) error {
	for _, s := range e.chain.streams {
		if s.Kind != container.Video || e.videoOf(s) != nil {
			continue
		}
		injector, err := e.editor.Injector(ctx, s)
		if err != nil {
			return err
		}
		if err := e.succeed(s, injector); err != nil {
			return err
		}
		e.videos = append(e.videos, &chainVideo{stream: s, injector: injector})
	}
	return nil
}

// succeed ends the stream whose number another has taken, if there is one.
func (e *ChainEditor) succeed(next *container.Stream, injector *track.Injector) error {
	for _, old := range slices.Backward(e.videos) {
		if old.stream.Index == next.Index && old.injector != nil && injector != nil {
			old.injector.Flush()
			e.editor.Succeed(injector, old.injector)
			return e.collect(old)
		}
	}
	return nil
}

func (e *ChainEditor) videoOf(s *container.Stream) *chainVideo {
	if i := slices.IndexFunc(e.videos, func(v *chainVideo) bool { return v.stream == s }); i >= 0 {
		return e.videos[i]
	}
	return nil
}

// Edit reads the segment that the Chain has entered, and adds to the plan of its file.
func (e *ChainEditor) Edit(ctx context.Context, plan *Plan) error {
	if err := e.addVideos(ctx); err != nil {
		return err
	}
	if err := e.Prepare(plan); err != nil {
		return err
	}
	if err := e.removeEvents(plan); err != nil {
		return err
	}
	for {
		p, err := e.chain.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		e.observe(&p)
		if p.Stream.Kind.IsMetadata() {
			e.editor.Metadata(p)
		} else if v := e.videoOf(p.Stream); v != nil && v.injector != nil {
			if err := e.push(v, plan, &p); err != nil {
				return err
			}
		}
	}
}

// Prepare makes the changes to a file that do not depend on its samples. [ChainEditor.Edit] does so by itself.
func (e *ChainEditor) Prepare(plan *Plan) error {
	if len(plan.edited) > 0 {
		return nil
	}
	for t, r := range plan.File.roles {
		if v := e.videoOf(e.chain.links[r].stream); v != nil && v.injector != nil {
			plan.edited[t] = &editing{injector: v.injector}
		}
	}
	if plan.File.initSegment { // that is a file of the chain too, and has its own plan
		return nil
	}
	return plan.editEntries()
}

// removeEvents takes the KLV out of the segment, if other KLV is added.
func (e *ChainEditor) removeEvents(plan *Plan) error {
	if e.additions == nil {
		return nil
	}
	f := plan.File
	for i := f.indexAt(e.chain.segment.From); i < len(f.headers) && f.headers[i].Offset < e.chain.segment.To; i++ {
		if !f.isKLVEvent(f.headers[i]) {
			continue
		}
		if !e.replaces {
			return errors.New("it turns out to have KLV, although the first segment has none; use --engine libav")
		}
		plan.removed[i] = true
	}
	return nil
}

func (e *ChainEditor) push(v *chainVideo, plan *Plan, p *container.Packet) error {
	if p.Discontinuous {
		v.injector.BreakAfter(p.Pause)
	}
	if err := v.injector.Push(p.Packet); err != nil {
		return container.InStream(v.stream.Index, err)
	}
	sample := heldSample{plan: plan, segment: e.chain.segment, fragment: plan.File.samples().header - 1}
	sample.offset = p.Position - sample.segment.Position + sample.segment.From
	for _, l := range e.chain.links {
		if l.stream == v.stream {
			sample.scale = l.scale
		}
	}
	v.held = append(v.held, sample)
	plan.awaited++
	return e.collect(v)
}

// collect puts the answers that an Injector has ready into their plans.
func (e *ChainEditor) collect(v *chainVideo) error {
	for {
		result, err := v.injector.Next()
		if result == nil {
			return container.InStream(v.stream.Index, err)
		}
		sample := v.held[0]
		v.held = slices.Delete(v.held, 0, 1)
		for _, edit := range result.Edits {
			sample.plan.splices.add(sample.offset+int64(edit.Offset), edit.Delete, edit.Insert)
		}
		if err := e.addEvents(v, &sample); err != nil {
			return err
		}
		v.answered++
		sample.plan.awaited--
	}
}

// addEvents puts the KLV that goes with a sample before its fragment (MISB ST 1910).
func (e *ChainEditor) addEvents(v *chainVideo, sample *heldSample) error {
	if e.additions == nil {
		return nil
	}
	added, err := e.additions.Before(v.stream, v.answered)
	if err != nil || len(added) == 0 {
		return err
	}
	headers, at := sample.plan.File.headers, sample.fragment
	if at < 0 || headers[at].Type != "moof" {
		return errors.New("its video is not in fragments, and so has no place for KLV")
	}
	for at > 0 && headers[at-1].Type == "prft" { // which must stay just before the fragment
		at--
	}
	values := EventValues(e.additions)
	for _, k := range added {
		event := box.KLVEvent{
			Stream: values[k.Stream],
			Ticks:  max(toScale(int64(k.PTS-sample.segment.Shift), nanoseconds, sample.scale), 0),
			Scale:  uint32(sample.scale),
			ID:     e.nextID(sample.segment.Sequence),
			Data:   k.Data,
		}
		sample.plan.inserted[at] = event.Append(sample.plan.inserted[at])
	}
	return nil
}

// nextID counts within each segment, so that a player which has switched renditions takes no new event for a repeat.
func (e *ChainEditor) nextID(sequence int64) uint32 {
	if sequence != e.sequence {
		e.sequence = sequence
		e.events = 0
	}
	e.events++
	return uint32(sequence)<<16 + e.events
}

// EventValues returns what the emsg boxes of each stream that is added have for their value.
func EventValues(additions container.Additions) (values []string) {
	for i, isAsynchronous := range additions.Asynchronous() {
		values = append(values, box.KLVStream(i+1, !isAsynchronous))
	}
	return values
}

// Finish follows the last segment, and settles every plan.
func (e *ChainEditor) Finish() error {
	e.editor.EndOfInput()
	for _, v := range e.videos {
		if v.injector == nil {
			continue
		}
		v.injector.Flush()
		if err := e.collect(v); err != nil {
			return err
		}
	}
	return nil
}

// IsSettled reports whether the Injectors have answered for every sample of the file that has been read.
func (p *Plan) IsSettled() bool { return p.awaited == 0 }
