package ladder

import (
	"cmp"
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// output takes the spliced bytes of one rendition, stretch by stretch, and makes its files of them. What lies between
// the stretches of a file is copied. Finish it after use.
type output struct {
	*storage.Writer
	from     *rendition
	tree     *tree
	splitter *splitter

	files   map[*visit]*outputFile // that have been begun, and not ended
	current stretch
	start   int64 // of that, in the Writer
}

// stretch is a range of a file of the input that is written anew.
type stretch struct {
	segment  *playlist.Segment // which says how it is encrypted
	visit    *visit
	from, to int64
	isLast   bool // of its visit
}

func (r *rendition) stretchOf(number int) stretch {
	it := &r.fetcher.items[number]
	from, to := it.span()
	return stretch{segment: it.Segment, visit: it.visit, from: from, to: to, isLast: it.visit.last == number}
}

// outputFile is the file that a visit makes.
type outputFile struct {
	*record
	sink *fileSink
	read int64 // how much of the input's file has been dealt with
}

func newOutput(ctx context.Context, from *rendition, t *tree) *output {
	s := &splitter{}
	return &output{Writer: storage.NewWriter(ctx, s), from: from, tree: t, splitter: s, files: map[*visit]*outputFile{}}
}

// begin says that a stretch is about to be written.
func (o *output) begin(s stretch) error {
	f := o.files[s.visit]
	if f == nil {
		f = &outputFile{}
		f.record, f.sink = o.tree.begin(s.visit.name, s.visit.file)
		f.sink.errDiffers = inListed(o.from.Document, s.visit.line, s.visit.name, errListedTwice)
		o.files[s.visit] = f
	}
	o.current = s
	if err := o.copyUpTo(f, s.from); err != nil {
		return err
	}
	o.start = o.Offset()
	var key []byte
	if s.segment.Key != nil {
		key = o.from.ladder.keys.secrets[s.segment.Key.File] // it has been decrypted with it
	}
	o.splitter.add(cut{offset: o.start, to: f.sink, key: key, segment: s.segment})
	return nil
}

// copyUpTo copies the bytes of the current file that no segment has.
func (o *output) copyUpTo(f *outputFile, end int64) error {
	v := o.current.visit
	for _, offset := range o.from.ranges.between(v.name, f.read-1, end+1) {
		f.moves[offset] = f.newSize + offset - f.read
	}
	if end == f.read {
		return nil
	}
	o.splitter.add(cut{offset: o.Offset(), to: f.sink})
	if _, err := io.CopyN(o.Writer, io.NewSectionReader(v.file, f.read, end-f.read), end-f.read); err != nil {
		return cmp.Or(o.Err(), o.from.fetcher.unreadable(o.current.segment, notWhole(err)))
	}
	f.newSize += end - f.read
	f.read = end
	return nil
}

// note says how far into the stretch an offset of the input's file now lies.
func (o *output) note(old, now int64) {
	f := o.files[o.current.visit]
	f.moves[old] = f.newSize + now
}

// noteHere says that it lies where the writing has come to.
func (o *output) noteHere(old int64) { o.note(old, o.Offset()-o.start) }

// end says that the stretch has been written.
func (o *output) end() error {
	s, size := o.current, o.Offset()-o.start
	f := o.files[s.visit]
	if s.segment.Key != nil {
		size = encryptedSize(size)
	}
	for _, offset := range o.from.ranges.between(s.visit.name, s.from, s.to) {
		if _, isNoted := f.moves[offset]; !isNoted { // it is in the padding
			f.moves[offset] = f.newSize + size
		}
	}
	f.newSize += size
	f.read = s.to
	if len(o.from.ranges.between(s.visit.name, s.to-1, s.to+1)) > 0 {
		f.moves[s.to] = f.newSize
	}
	if !s.isLast {
		return o.Err()
	}
	if err := o.copyUpTo(f, s.visit.file.Size()); err != nil {
		return err
	}
	o.splitter.add(cut{offset: o.Offset(), closes: f.sink})
	delete(o.files, s.visit)
	return o.Err()
}

// finish writes the rest, and returns the first failure.
func (o *output) finish() error {
	err := o.Close()
	<-o.Ended()
	if err == nil {
		_, err = o.splitter.Write(nil) // the cuts at the very end
	}
	o.splitter.abandon()
	for _, f := range o.files {
		f.sink.abandon()
	}
	return errors.WithStack(err)
}
