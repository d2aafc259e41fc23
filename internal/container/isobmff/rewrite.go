package isobmff

import (
	"context"
	"io"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Plan is all the changes to a file, made before a byte is written.
type Plan struct {
	File    *File
	splices splices
	edited  map[*trak]*editing

	// By top-level box: its new form if it is held in memory, and by how much the changes to boxes move it.
	// A last move is for what follows them all.
	held  map[int]*box.Box
	moves []int64
	// longer is by how much the header of an mdat box grows, for those that pass 4 GiB.
	longer map[int]int64
	// patchers put the offsets in the held boxes right. They keep the old values, and may be run again.
	patchers []func() error
	// offsetTables are those of the held boxes that still have the input's offsets.
	offsetTables []*offsetTable

	// By top-level box: the new boxes that go just before it, and whether it is left out.
	inserted map[int][]byte
	removed  map[int]bool
	awaited  int // samples that a [ChainEditor] has yet to answer for

	cleared     map[*trak]bool // the tracks whose TAI time stamps go
	appended    map[int][]byte // by mdat box, the TAI packets for its end
	tableBlocks map[*trak]auxBlock
	trafBlocks  map[int64]auxBlock // by the offset of the traf box
}

// editing is a track that has an Injector.
type editing struct {
	injector *track.Injector
	offsets  []int64 // of the samples that it holds
}

// NewPlan returns a plan that changes nothing. Call [File.CheckEditable] first.
func (f *File) NewPlan() *Plan {
	return &Plan{
		File:        f,
		edited:      map[*trak]*editing{},
		held:        map[int]*box.Box{},
		moves:       make([]int64, len(f.headers)+1),
		longer:      map[int]int64{},
		inserted:    map[int][]byte{},
		removed:     map[int]bool{},
		cleared:     map[*trak]bool{},
		appended:    map[int][]byte{},
		tableBlocks: map[*trak]auxBlock{},
		trafBlocks:  map[int64]auxBlock{},
	}
}

// Edit reads the heads of the samples, and plans the changes that the editor asks for.
func (p *Plan) Edit(ctx context.Context, editor container.Editor) error {
	if err := editor.Begin(ctx, p.File); err != nil {
		return err
	}
	for _, t := range p.File.tracks {
		if !t.isVisual() {
			continue
		}
		injector, err := editor.Injector(ctx, &t.stream)
		if err != nil {
			return err
		}
		if injector != nil {
			p.edited[t] = &editing{injector: injector}
		}
	}
	if err := p.editSamples(editor); err != nil {
		return err
	}
	return p.editEntries()
}

func (p *Plan) editSamples(editor container.Editor) error {
	samples := p.File.samples()
	samples.editing = true
	for {
		tr, s, err := samples.nextSample()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if tr == nil {
			editor.Metadata(samples.takeEvent())
			continue
		}
		e := p.edited[tr.track]
		if e == nil && tr.track.isVisual() {
			continue
		}
		packet, err := samples.load(tr, &s)
		if err != nil {
			return err
		} else if e == nil {
			editor.Metadata(packet)
			continue
		}
		if err := e.injector.Push(packet.Packet); err != nil {
			return container.InStream(tr.track.stream.Index, err)
		}
		e.offsets = append(e.offsets, s.offset)
		if err := p.collect(tr.track, e); err != nil {
			return err
		}
	}
	editor.EndOfInput()
	for _, e := range p.edited {
		e.injector.Flush()
	}
	for _, t := range p.File.tracks {
		if e := p.edited[t]; e != nil {
			if err := p.collect(t, e); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *Plan) collect(t *trak, e *editing) error {
	for {
		result, err := e.injector.Next()
		if result == nil {
			return container.InStream(t.stream.Index, err)
		}
		for _, edit := range result.Edits {
			p.splices.add(e.offsets[0]+int64(edit.Offset), edit.Delete, edit.Insert)
		}
		e.offsets = slices.Delete(e.offsets, 0, 1)
	}
}

// editEntries puts changed parameter sets into the sample descriptions.
func (p *Plan) editEntries() error {
	for t, e := range p.edited {
		for _, entry := range t.entries {
			b := configuration(entry)
			if b == nil || t.stream.Kind != container.Video {
				continue
			}
			fresh, err := e.injector.Extradata(b.Data)
			if err != nil {
				return container.InStream(t.stream.Index, err)
			}
			if p.File.initSegment && string(fresh) != string(b.Data) {
				return errors.New("its SPS would have to change, and is in the initialization segment; " +
					"join the two files first")
			}
			b.Data = fresh
		}
	}
	return nil
}

// Write copies the file with its changes.
func (p *Plan) Write(out *storage.Writer) error {
	p.splices.seal()
	if err := p.layOut(); err != nil {
		return err
	}
	c := copier{file: p.File, splices: spliceCursor{blocks: p.splices.blocks}, out: out}
	for i, h := range p.File.headers {
		_, _ = out.Write(p.inserted[i]) // the Writer keeps its error
		replacement, err := p.rebuilt(i)
		switch {
		case err != nil:
			return err
		case p.removed[i]:
			c.at = h.End()
		case replacement != nil:
			replacement.Emit(func(part []byte) { _, _ = out.Write(part) })
			c.at = h.End()
		case h.Type == "mdat":
			_, _ = out.Write(p.mediaHeader(i).Append(nil))
			c.at = h.Payload()
		}
		if err := c.copyTo(min(h.End(), p.File.source.Size())); err != nil {
			return err
		}
		_, _ = out.Write(p.appended[i])
	}
	return c.copyTo(p.File.source.Size())
}

// copier goes through the input once.
type copier struct {
	file    *File
	splices spliceCursor
	out     *storage.Writer
	at      int64
}

// copyTo copies up to an offset, with the splices applied.
func (c *copier) copyTo(end int64) error {
	for s, ok := c.splices.nextBefore(end); ok; s, ok = c.splices.nextBefore(end) {
		if err := c.copyPlain(s.offset); err != nil {
			return err
		}
		_, _ = c.out.Write(s.shared)
		_, _ = c.out.Write(s.own)
		c.at += int64(s.delete)
	}
	return c.copyPlain(end)
}

// copyPlain reads straight into the output's buffer.
func (c *copier) copyPlain(end int64) error {
	for c.at < end {
		n := min(end-c.at, int64(c.out.Room()))
		if _, err := c.file.media.ReadAt(c.out.Reserve(int(n)), c.at); err != nil {
			return errors.Wrap(err, "reading failed")
		}
		c.at += n
		c.file.events.Progress(c.at)
		if err := c.file.stopped(); err != nil {
			return err
		}
		if err := c.out.Err(); err != nil {
			return err
		}
	}
	return nil
}
