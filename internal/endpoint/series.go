package endpoint

import (
	"io"
	"slices"
	"time"

	"github.com/lestrrat-go/strftime"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Series is an output of several files, each named by a time. Those of a live input are recordings, and the others get
// their names together at the end. It is a [backend.Pending].
type Series struct {
	pattern *strftime.Strftime
	newFile func(name string) *Output
	files   []*Output      // that are neither committed nor in the batch
	batch   backend.Batch  // nil unless the backend has them
	uses    map[string]int // how often each name has been asked for
}

// UsePattern takes the output's name for a pattern of strftime, and gives it a Series. It must come before
// [Output.Prepare].
func (o *Output) UsePattern() error {
	pattern, err := parsePattern(o.Name)
	if o.IsStream() {
		err = errors.New("--segment needs an output that is files")
	}
	if err != nil {
		return fault.Usage(fault.InFile(o.Label(), err))
	}
	o.Series = &Series{pattern: pattern, newFile: func(name string) *Output { return fileOfSeries(o, name) }}
	o.Series.uses = map[string]int{}
	if batcher, ok := o.to.creator.(backend.Batcher); ok {
		o.Series.batch = batcher.NewBatch(o.Name)
	}
	o.pending = o.Series
	return nil
}

func parsePattern(name string) (*strftime.Strftime, error) {
	const example = "as in flight-%Y%m%dT%H%M%SZ.ts"
	pattern, err := strftime.New(name,
		strftime.WithMilliseconds('L'), strftime.WithMicroseconds('f'), strftime.WithUnixSeconds('s'))
	if err != nil {
		return nil, errors.New("--segment takes the name for a pattern of strftime, " + example +
			", and it is none; write %% for a percent sign")
	}
	epoch := time.Unix(0, 0).UTC()
	differsInAllFields := time.Date(2001, 2, 3, 4, 5, 6, 7e6, time.UTC)
	if pattern.FormatString(differsInAllFields) == pattern.FormatString(epoch) {
		return nil, errors.New("--segment needs a time in the name, " + example)
	}
	return pattern, nil
}

// fileOfSeries returns an output that goes where the whole does. Nobody inspects it, and it has no metadata.
func fileOfSeries(whole *Output, name string) *Output {
	file := &Output{OutputOptions: whole.OutputOptions, Name: name, to: whole.to, pending: backend.Direct{}}
	file.to.use(whole.to.creator, name)
	file.to.options.ReadsBack = false
	file.to.options.Metadata = nil
	if whole.Live {
		file.to.options.Overwrite = false // a clock that is set back must not cost what was recorded then
	}
	return file
}

// Next returns the next file. Once that is written, give it to [Series.Done].
func (s *Series) Next(first time.Time) (*Output, error) {
	name := s.pattern.FormatString(first.UTC())
	if err := storage.MakeFolderFor(name); err != nil {
		return nil, err
	}
	next := s.newFile(name)
	if !next.Live { // a recording finds a free name by itself
		next.Name = s.takeName(name)
	}
	s.files = append(s.files, next)
	return next, nil
}

// takeName returns a name, with a number in it if an earlier file has it.
func (s *Series) takeName(name string) string {
	free := name
	for s.uses[free] > 0 {
		free = backend.Numbered(name, s.uses[name])
		s.uses[name]++
	}
	s.uses[free]++
	return free
}

// Done takes a file that is whole.
func (s *Series) Done(file *Output) error {
	if !file.Live {
		return fault.InFile(file.Name, s.setAside(file))
	}
	if err := file.Commit(nil); err != nil {
		return err
	}
	file.pending.Abort() // it frees what the commit has left
	s.forget(file)
	return nil
}

// setAside frees the memory or the descriptor of a file that is to wait for the commit.
func (s *Series) setAside(file *Output) error {
	if buffered, ok := file.pending.(backend.Buffered); ok {
		return buffered.Flush()
	}
	if s.batch == nil {
		return nil
	}
	isTaken, err := s.batch.Take(file.pending)
	if isTaken {
		s.forget(file)
	}
	return err
}

func (s *Series) forget(file *Output) {
	s.files = slices.DeleteFunc(s.files, func(other *Output) bool { return other == file })
}

// OpenNext is [Series.Next] for a writer that only has bytes to give. Closing the file is [Series.Done].
func (s *Series) OpenNext(first time.Time) (io.WriteCloser, error) {
	next, err := s.Next(first)
	if err != nil {
		return nil, err
	}
	made, err := next.to.creator.Create(next.to.ctx, next.Name, next.to.writeOptions(Sequential, nil))
	if err != nil {
		return nil, fault.InFile(next.Name, err)
	}
	next.pending = made
	return seriesFile{namedWriter{made, next.Name}, func() error { return s.Done(next) }}, nil
}

type seriesFile struct {
	io.Writer
	done func() error
}

// Close implements [io.Closer].
func (f seriesFile) Close() error { return f.done() }

// Commit implements [backend.Pending]. There is no one file to inspect.
func (s *Series) Commit(backend.Inspect) error {
	if s.batch != nil {
		if err := s.batch.Commit(nil); err != nil {
			return err
		}
	}
	for _, file := range s.files {
		if err := file.Commit(nil); err != nil {
			return err
		}
	}
	return nil
}

// Salvage implements [backend.Pending].
func (s *Series) Salvage() (names []string) {
	if s.batch != nil {
		names = s.batch.Salvage()
	}
	for _, file := range s.files {
		names = append(names, file.pending.Salvage()...)
	}
	return names
}

// Abort implements [backend.Pending].
func (s *Series) Abort() {
	if s.batch != nil {
		s.batch.Abort()
	}
	for _, file := range s.files {
		file.pending.Abort()
	}
}
