package ladder

import (
	"context"
	"io"
	"math"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// fragments is the segments of a rendition in MP4.
//
// A file is parsed and edited whole, even if ranges of it are listed, because its indexes point all over it. Only if
// the ranges are encrypted is each a piece by itself.
type fragments struct {
	*rendition
	chain    *isobmff.Chain
	sections map[sectionID][]byte // the initialization sections
	entered  int                  // items
	position int64
	current  *piece
	open     map[*visit]*piece // the files that have more items to come

	unwritten []*piece // if it is spliced
}

type sectionID struct {
	file           string
	offset, length int64
}

func idOf(section *playlist.Segment) sectionID {
	return sectionID{section.File, section.Offset, section.Length}
}

// piece is what is parsed and edited as one.
type piece struct {
	file     *isobmff.File
	item     int  // the latest that has been entered
	isWhole  bool // it is all of its file
	isDone   bool // it has no more items
	produced map[int64]time.Time
	plan     *isobmff.Plan
}

func openFragments(r *rendition) (*fragments, error) {
	f := &fragments{rendition: r, sections: map[sectionID][]byte{}, open: map[*visit]*piece{}}
	var parsed []*isobmff.File
	for i := range r.Maps {
		section := &r.Maps[i]
		if f.sections[idOf(section)] != nil {
			continue
		}
		file, err := f.readSection(section)
		if err != nil {
			return nil, err
		}
		parsed = append(parsed, file)
	}
	f.chain = isobmff.NewChain(parsed, r.adopt)
	// The first segment shows the events, and the boxes that tell the time.
	for f.entered == 0 || (f.entered < len(r.fetcher.items) && r.fetcher.items[f.entered-1].IsMap) {
		if err := f.enterNext(); err != nil {
			return nil, err
		}
	}
	return f, nil
}

func (f *fragments) readSection(section *playlist.Segment) (*isobmff.File, error) {
	whole, err := f.ladder.files.open(f.fetcher.ctx, endpoint.Listed{Name: section.File})
	if err != nil {
		return nil, f.fetcher.unreadable(section, err)
	}
	defer whole.close()
	plain, err := f.fetcher.plainIn(whole, section)
	if err != nil {
		return nil, err
	}
	file, err := f.parse(section, plain, nil)
	if err != nil {
		return nil, err
	}
	f.sections[idOf(section)] = file.Initialization()
	return file, nil
}

// parse reads the boxes of a segment, or of its whole file.
func (f *fragments) parse(s *playlist.Segment, bytes content, section []byte) (*isobmff.File, error) {
	var head [8]byte
	if _, err := bytes.ReadAt(head[:], 0); err != nil || !box.Sniff(head[:]) {
		return nil, f.fetcher.unreadable(s, errors.New("it is not media, or not MP4 as the first is"))
	}
	var initialization *io.SectionReader
	if section != nil {
		initialization = inMemory(section).SectionReader
	}
	events := container.NoEvents
	events.Damage = func(message string) {
		f.ladder.files.in.Events.Damage("its segment " + fault.MaskName(s.File) + ": " + message)
	}
	file, err := isobmff.Open(f.fetcher.ctx, bytes.SectionReader, initialization, events)
	if errors.Is(err, isobmff.ErrNoInitialization) {
		err = errors.New("it has no moov box, and no initialization section is named for it")
	}
	if err != nil {
		return nil, f.fetcher.unreadable(s, err)
	}
	file.ReadAs(&f.ladder.files.in.ReadOptions)
	return file, nil
}

// enterNext has the chain go on to the next item, or returns [io.EOF].
func (f *fragments) enterNext() error {
	if f.entered == len(f.fetcher.items) {
		return io.EOF
	}
	it := &f.fetcher.items[f.entered]
	plain, err := f.fetcher.plain(it)
	if err != nil {
		return err
	}
	p, err := f.pieceOf(it, plain)
	if err != nil {
		return err
	}
	segment := isobmff.Segment{To: plain.Size(), Shift: it.Shift, Position: f.position, Sequence: it.Sequence}
	if p.isWhole {
		segment.From, segment.To = it.span()
	}
	if err := f.chain.Enter(p.file, segment); err != nil {
		return inListed(f.Document, it.Line, it.File, err)
	}
	p.item = f.entered
	p.isDone = !p.isWhole || it.visit.last == f.entered
	if p.isDone {
		delete(f.open, it.visit)
	}
	f.current = p
	f.watcher.begin(f.position)
	f.watcher.produced = func(position int64) time.Time { return p.produced[position-segment.Position+segment.From] }
	f.position += plain.Size()
	f.entered++
	return nil
}

func (f *fragments) pieceOf(it *item, plain content) (p *piece, err error) {
	if p := f.open[it.visit]; p != nil {
		return p, nil
	}
	p = &piece{isWhole: !it.visit.isEncrypted}
	if p.isWhole {
		plain = it.visit.file.content
		f.open[it.visit] = p
	}
	var section []byte
	if it.Map != nil {
		section = f.sections[idOf(it.Map)]
	}
	if p.file, err = f.parse(it.Segment, plain, section); err != nil {
		return nil, err
	}
	p.produced, err = p.file.ProducerTimes(math.MaxInt)
	f.hasProducerTime = f.hasProducerTime || len(p.produced) > 0
	if f.ranges != nil && err == nil {
		err = f.plan(p)
	}
	return p, inListed(f.Document, it.Line, it.File, err)
}

// Read implements [media].
func (f *fragments) Read() (container.Packet, error) {
	for {
		p, err := f.chain.Read()
		if err == nil {
			f.watcher.observe(&p)
			return p, nil
		}
		if !errors.Is(err, io.EOF) {
			return p, f.inCurrent(err)
		}
		f.fetcher.leave(f.entered - 1)
		if err := f.enterNext(); err != nil {
			return p, err
		}
	}
}

func (f *fragments) inCurrent(err error) error {
	it := &f.fetcher.items[f.entered-1]
	return inListed(f.Document, it.Line, it.File, err)
}

// plan begins the changes to a piece.
func (f *fragments) plan(p *piece) error {
	if err := p.file.CheckEditable(); err != nil {
		return fault.Hint(err, "it cannot be spliced, and --engine libav remuxes it")
	}
	p.plan = p.file.NewPlan()
	f.unwritten = append(f.unwritten, p)
	return nil
}

// splice implements [media].
func (f *fragments) splice(ctx context.Context, editor container.Editor, out *output) error {
	edits, err := isobmff.NewChainEditor(ctx, f.chain, editor, f.watcher.observe)
	if err != nil {
		return err
	}
	if first := f.unwritten[0]; first != f.current { // the initialization section, which the survey has passed
		if err := edits.Prepare(first.plan); err != nil {
			return err
		}
	}
	for err == nil {
		if err := edits.Edit(ctx, f.current.plan); err != nil {
			return err
		}
		if err := f.writeSettled(out); err != nil {
			return err
		}
		err = f.enterNext()
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	if err := edits.Finish(); err != nil {
		return err
	}
	return f.writeSettled(out)
}

// writeSettled writes the pieces whose plans are complete. One that has more items to come holds up no other.
func (f *fragments) writeSettled(out *output) error {
	for i := 0; i < len(f.unwritten) && (!f.unwritten[i].isDone || f.unwritten[i].plan.IsSettled()); {
		p := f.unwritten[i]
		if !p.isDone {
			i++
			continue
		}
		if err := f.write(p, out); err != nil {
			it := &f.fetcher.items[p.item]
			return inListed(f.Document, it.Line, it.File, err)
		}
		f.unwritten = slices.Delete(f.unwritten, i, i+1)
	}
	return nil
}

func (f *fragments) write(p *piece, out *output) error {
	s := f.stretchOf(p.item)
	if p.isWhole {
		s.from = 0
		s.to = s.visit.file.Size()
	}
	if err := out.begin(s); err != nil {
		return err
	}
	if err := p.plan.Write(out.Writer); err != nil {
		return err
	}
	for _, offset := range f.ranges.between(s.visit.name, s.from, s.to) {
		out.note(offset, p.plan.Boundary(offset-s.from))
	}
	defer f.fetcher.leave(p.item)
	return out.end()
}
