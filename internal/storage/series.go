package storage

import (
	"io"
	"slices"
	"time"

	"github.com/lestrrat-go/strftime"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// This file makes an output a series of files, each named by a time. Those of a live input are recordings, and the
// others get their names together at the end.

// UsePattern takes the output's name for a pattern of strftime. It must come before [Output.Prepare].
func (o *Output) UsePattern() (err error) {
	const example = "as in flight-%Y%m%dT%H%M%SZ.ts"
	o.Series = o
	o.pattern, err = strftime.New(o.Name, strftime.WithMilliseconds('L'), strftime.WithMicroseconds('f'), strftime.WithUnixSeconds('s'))
	switch someTime := time.Date(2001, 2, 3, 4, 5, 6, 7e6, time.UTC); {
	case o.IsStream():
		err = errors.New("--segment needs an output that is files")
	case err != nil:
		err = errors.New("--segment takes the name for a pattern of strftime, " + example + ", and it is none; write %% for a percent sign")
	case o.pattern.FormatString(someTime) == o.pattern.FormatString(time.Unix(0, 0).UTC()):
		err = errors.New("--segment needs a time in the name, " + example)
	}
	return fault.Usage(fault.InFile(o.Label(), err))
}

// Next returns the next file of a series. Once that is written, give it to [Output.Done].
func (o *Output) Next(first time.Time) (*Output, error) {
	name := o.pattern.FormatString(first.UTC())
	if err := MakeFolderFor(name); err != nil {
		return nil, err
	}
	next := &Output{Name: name, Live: o.Live, Options: o.Options, Link: o.Link, rules: o.rules, network: o.network}
	if o.Live {
		next.rules.overwrite = false // a clock that is set back must not cost what was recorded then
	}
	for n := 1; !o.Live && slices.ContainsFunc(o.series, func(other *Output) bool { return other.Name == next.Name }); n++ {
		next.Name = numbered(name, n)
	}
	if whole := o.object; whole != nil {
		next.object = &object{ctx: whole.ctx, name: next.Name, overwrite: next.rules.overwrite, live: o.Live, expected: whole.expected}
	}
	o.series = append(o.series, next)
	return next, nil
}

// Done takes a file of the series that is whole.
func (o *Output) Done(file *Output) error {
	if !o.Live && file.object != nil && file.object.upload != nil {
		return fault.InFile(file.Name, file.object.upload.Flush())
	} else if !o.Live {
		return nil
	}
	err := file.Commit(func(string) error { return nil })
	if err == nil {
		if file.object != nil {
			file.object.discard()
		}
		o.series = slices.DeleteFunc(o.series, func(other *Output) bool { return other == file })
	}
	return err
}

// OpenNext is [Output.Next] for a writer that only has bytes to give. Closing the file is [Output.Done].
func (o *Output) OpenNext(first time.Time) (io.WriteCloser, error) {
	next, err := o.Next(first)
	if err != nil {
		return nil, err
	}
	if err := next.create(); err != nil {
		return nil, fault.InFile(next.Name, err)
	}
	return seriesFile{namedWriter{next.seekable(), next.Name}, o, next}, nil
}

type seriesFile struct {
	io.Writer
	series, file *Output
}

func (f seriesFile) Close() error { return f.series.Done(f.file) }
