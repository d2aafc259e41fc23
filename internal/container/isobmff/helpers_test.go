package isobmff

import (
	"bytes"
	"cmp"
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/mispstamp/mispstamp/stamp/track"
)

func open(file io.ReaderAt, size int) (*File, error) {
	events := container.Events{Damage: func(string) {}, Progress: func(int64) {}}
	return Open(context.Background(), io.NewSectionReader(file, 0, int64(size)), nil, events)
}

func readAll(f *File) (packets int, err error) {
	for ; ; packets++ {
		if _, err := f.Read(); errors.Is(err, io.EOF) {
			return packets, nil
		} else if err != nil {
			return packets, err
		}
	}
}

// stamper is an editor, and the clock of its Injectors.
type stamper struct{}

func (stamper) Begin(context.Context, container.Header) error      { return nil }
func (stamper) Metadata(container.Packet)                          {}
func (stamper) Additions(*container.Rendition) container.Additions { return nil }
func (stamper) EndOfInput()                                        {}

func (stamper) Read(f clock.Frame) (clock.Reading, error) {
	return clock.Reading{Stamp: stamp.Stamp{Count: uint64(1e15 + f.Index), Status: stamp.Unlocked}}, nil
}

func (stamper) Injector(_ context.Context, s *container.Stream) (*track.Injector, error) {
	if s.Kind != container.Video {
		return nil, nil
	}
	return track.NewInjector(s.Track, track.Options{Clock: stamper{}, Existing: track.Replace})
}

// stampAll gives every frame both kinds of stamp, and the first item a TAI one.
func stampAll(ctx context.Context, data []byte) ([]byte, error) {
	f, err := open(bytes.NewReader(data), len(data))
	if err != nil {
		return nil, err
	}
	if err := f.CheckEditable(); err != nil {
		return nil, err
	}
	plan := f.NewPlan()
	if err := plan.Edit(ctx, stamper{}); err != nil {
		return nil, err
	}
	if err := plan.SetItem(1, tai.UnknownClock(), tai.Packet{}); err != nil {
		return nil, err
	}
	for t := range plan.edited {
		index := t.stream.Index
		count, err := plan.File.Samples(index)
		if err != nil {
			return nil, err
		}
		if err := plan.SetClock(index, tai.UnknownClock()); err != nil {
			return nil, err
		}
		if err := plan.SetPackets(index, make([]byte, count*tai.PacketSize)); err != nil {
			return nil, err
		}
	}
	var out bytes.Buffer
	w := storage.NewWriter(ctx, &out)
	err = plan.Write(w)
	errClose := w.Close()
	return out.Bytes(), cmp.Or(err, errClose)
}
func (stamper) Succeed(_, _ *track.Injector) {}
