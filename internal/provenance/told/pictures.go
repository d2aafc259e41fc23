package told

import (
	"context"
	"io"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/pictures"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// This file has the pictures decide what FFmpeg does not tell.

// File opens one of those that have a stream.
type File func(context.Context) (pictures.Copy, error)

// decision is what the pictures say of a line.
type decision struct {
	isMade bool
	match  *match // nil if it is from no input
}

// placing is where the pictures put a frame in one input.
type placing struct {
	match
	pictures.Place
}

// NeedsPictures reads some lines through, and reports whether they leave a frame's picture open. They leave
// all open if they are all of a background.
func (s *Stream) NeedsPictures(lines Lines) (bool, error) {
	finders := s.newFinders()
	hasLines, hasMatches := false, false
	for {
		line, err := lines()
		if errors.Is(err, io.EOF) {
			s.hasBackground = s.MayHaveBackground && hasLines && !hasMatches
			return s.hasBackground, nil
		} else if err != nil {
			return false, err
		}
		v := s.judge(&line, finders)
		if !v.isCertain() {
			return true, nil
		}
		hasLines = true
		hasMatches = hasMatches || len(v.matches) > 0
	}
}

// ComparePictures decodes the stream's files and its inputs, and settles the lines that need it. Lines is another
// reading of them. If it is nil, FFmpeg has told nothing, and the stream gets lines of its own.
func (s *Stream) ComparePictures(ctx context.Context, files []File, lines Lines) error {
	var placings [][]placing // by frame
	var times []time.Duration
	for _, file := range files {
		found, shown, err := s.locate(ctx, file)
		if err != nil {
			return err
		}
		placings = append(placings, found...)
		times = appendTimes(times, shown)
	}
	if lines == nil {
		s.isUntold = true
		lines = untoldLines(times)
		s.SetLines(untoldLines(times), nil)
	}
	s.decided = make([]decision, len(placings))
	finders := s.newFinders()
	var open run
	for frame := range placings {
		line, err := lines()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		v := s.judge(&line, finders)
		if len(open.frames) > 0 && !open.goesOn(&line, &v) {
			s.settle(&open)
		}
		switch {
		case v.isCertain():
		case v.isTold:
			open.add(frame, &line, v, placings[frame])
		default:
			s.decideUntold(frame, &v, placings[frame])
		}
	}
	s.settle(&open)
	return nil
}

// CountFrames returns how many a stream has in some files. It decodes none.
func CountFrames(ctx context.Context, files []File) (count int, err error) {
	for _, open := range files {
		file, err := open(ctx)
		if err != nil {
			return 0, err
		}
		times, err := pictures.Times(ctx, file)
		file.In.Close()
		if err != nil {
			return 0, err
		}
		count += len(times)
	}
	return count, nil
}

// appendTimes has those of a file go on from those of the files before.
func appendTimes(times, more []time.Duration) []time.Duration {
	start := time.Duration(0)
	if n := len(times); n > 1 {
		start = 2*times[n-1] - times[n-2]
	}
	for _, at := range more {
		times = append(times, start+at)
	}
	return times
}

func untoldLines(times []time.Duration) Lines {
	return func() (Line, error) {
		if len(times) == 0 {
			return Line{}, io.EOF
		}
		line := Line{at: times[0], decoded: -1}
		times = times[1:]
		return line, nil
	}
}

// locate returns where each frame of a file is seen in the inputs, and when it is shown.
func (s *Stream) locate(ctx context.Context, open File) (found [][]placing, times []time.Duration, err error) {
	file, err := open(ctx)
	if err != nil {
		return nil, nil, err
	}
	defer file.In.Close()
	if times, err = pictures.Times(ctx, file); err != nil {
		return nil, nil, err
	}
	found = make([][]placing, len(times))
	for _, in := range s.Inputs {
		pairing, err := pair(ctx, in, file)
		if ctx.Err() != nil {
			return nil, nil, errors.WithStack(context.Cause(ctx))
		} else if err != nil {
			s.isBlind = s.isBlind || !pictures.AreUnrelated(err)
			if !pictures.AreUnrelated(err) && in.Problem() == nil {
				s.warn.Printf(warning.MatchDoubt, "its pictures cannot be compared with those of %s: %v",
					fault.MaskName(in.Name), err)
			}
			continue
		}
		for frame := range found {
			place := pairing.Place(frame)
			if e, ok := in.at(place.Source); ok {
				found[frame] = append(found[frame], placing{match{in, place.Source, e.stamp}, place})
			}
		}
	}
	return found, times, nil
}

func pair(ctx context.Context, in *Input, file pictures.Copy) (*pictures.Pairing, error) {
	reading, err := in.Open(ctx, false)
	if err != nil {
		return nil, err
	}
	defer reading.Close()
	return pictures.Pair(ctx, []pictures.Original{{Original: reading.Original, Next: reading.Next}}, file,
		pictures.Options{})
}

// decideUntold gives a frame that may be any the one that its picture is most surely like.
func (s *Stream) decideUntold(frame int, v *verdict, seen []placing) {
	var best *placing
	rivals := 0
	for i := range seen {
		switch next := &seen[i]; {
		case best == nil || (next.IsConfirmed && !best.IsConfirmed):
			best = next
			rivals = 0
		case next.IsConfirmed == best.IsConfirmed:
			rivals++
		}
	}
	if best == nil && len(v.matches) > 0 { // it keeps what it was told, and is in doubt
		return
	}
	s.decided[frame].isMade = true
	if best == nil {
		return
	}
	s.decided[frame].match = &best.match
	if rivals > 0 {
		var all []match
		for i := range seen {
			all = append(all, seen[i].match)
		}
		s.doubts.add(int64(frame), all)
	} else if best.Doubt > 0 || !best.IsConfirmed {
		s.doubts.addBy(int64(frame), best.Doubt)
	}
}
