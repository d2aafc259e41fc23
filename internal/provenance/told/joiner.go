package told

import (
	"cmp"
	"context"
	"io"
	"maps"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

const (
	// sameTick is by how much two readers' times of one packet may differ, each having truncated a fraction.
	sameTick = 2 * time.Microsecond
	// wrap is the period of a transport stream's clock, whose times each reader unwraps in its own way.
	wrap = (1 << 33) * time.Second / 90000
	// maxPassedOver is how many frames FFmpeg may lack before a jump back in the time, such as damaged ones.
	maxPassedOver = 32
	// maxUntimed is how many packets may lack a PTS before a stream is taken to have none. In MPEG-2 without an index,
	// only the B frames have one, and the first of those is shown before the packet that it follows.
	maxUntimed = 4
)

// joiner fills an Input: it gives each frame that our reader finds the PTS of the timing that has its own.
type joiner struct {
	*Input
	reading     Reading
	isTransport bool
	ahead       []clock.Original // that have been read, and not added
	readEnded   error
	added       int64
	hasMatched  bool
	latest      time.Duration // the own PTS of the latest timing
}

func (j *joiner) run(ctx context.Context) (err error) {
	var timings *Timings
	untold := errors.New("it is read with options that give other times at each reading")
	if j.Timings != nil { // they start first, since a relayed input must be kept up with by both
		timings, untold = j.Timings(ctx)
	}
	if j.reading, err = j.Open(ctx, true); err != nil {
		return err
	}
	defer func() { j.reading.Close() }()
	stream := &j.reading.Stream.Track
	j.isTransport = stream.Transport
	if untold == nil {
		timings.base = stream.TimeBase
		j.change(func() { j.timeBase = stream.TimeBase })
		untold = j.join(ctx, timings)
	}
	if j.readEnded != nil && !storage.Ended(j.readEnded) {
		return j.readEnded
	}
	if storage.Ended(untold) && !j.hasMatched {
		untold = errors.Errorf("none of the packets that it reads has the PTS of a frame (%s)", timings.lastSay)
	}
	if !storage.Ended(untold) {
		j.change(func() { j.untold = untold })
	}
	for err == nil { // the pictures may yet be compared
		err = j.addNext(ctx, none)
	}
	return err
}

// join goes through the timings, and returns what has ended them.
func (j *joiner) join(ctx context.Context, timings *Timings) error {
	isTimed, untimed := false, 0 // the packets with no PTS, before any that has one
	for {
		next, err := timings.next()
		if len(timings.firsts) > len(j.copies) { // only this goroutine writes them
			j.change(func() { maps.Copy(j.copies, timings.firsts) })
		}
		switch {
		case err != nil && !isTimed && untimed <= maxUntimed:
			return cmp.Or(j.count(ctx, untimed), err)
		case err != nil:
			return err
		case next.own != none:
			if !isTimed && untimed > 0 {
				if err := j.beginAtStart(); err != nil {
					return err
				}
			}
			isTimed = true
			err = j.place(ctx, next)
		case !isTimed:
			if untimed++; untimed > maxUntimed {
				err = j.count(ctx, untimed-int(j.added))
			}
		}
		if err != nil && !storage.Ended(err) {
			return err
		}
	}
}

// beginAtStart follows a first packet that has no PTS, whose frame can be told only by its number from the start.
func (j *joiner) beginAtStart() error {
	if j.IsSeeked {
		return errors.New("it has no presentation times, and is not read from its start")
	}
	if !j.hasMatched {
		j.hasMatched = true
		j.change(func() { j.first = 0 })
	}
	return nil
}

// count takes some packets of a stream that has no PTS.
func (j *joiner) count(ctx context.Context, packets int) error {
	for range packets {
		if err := j.beginAtStart(); err != nil {
			return err
		}
		if j.peek(0) == nil && j.Loops {
			if err := j.reopen(ctx); err != nil {
				return err
			}
		}
		if err := j.addNext(ctx, none); err != nil {
			return err
		}
	}
	return nil
}

// place adds the frames up to the one that a timing is of. If there is none, it is a second field, or damaged.
func (j *joiner) place(ctx context.Context, t timing) error {
	goesBack := j.hasMatched && j.isTimed && j.distance(t.own, j.latest) <= 0
	j.latest = t.own
	if goesBack {
		if err := j.goBack(ctx, t); err != nil {
			return err
		}
	}
	for {
		next := j.peek(0)
		if next == nil {
			return j.readEnded
		}
		distance := j.distance(t.own, next.PTS)
		switch {
		case next.Timed && distance.Abs() <= sameTick:
			j.noteMatch()
			return j.addNext(ctx, t.moved)
		case next.Timed && distance < 0, next.Jump && j.hasMatched && !goesBack && distance > time.Second:
			return nil
		case !j.hasMatched && !j.IsSeeked && !next.Orphan && !next.Discard && j.added > maxPassedOver:
			return errors.New("its first frame has another PTS there")
		}
		if err := j.addNext(ctx, none); err != nil {
			return err
		}
	}
}

func (j *joiner) noteMatch() {
	if j.isTimed {
		return
	}
	j.change(func() {
		j.isTimed = true
		if !j.hasMatched {
			j.first = j.added
		}
	})
	j.hasMatched = true
}

// goBack finds where the frames go on after the time has jumped back: after a few that FFmpeg has not, or in a loop at
// the start.
func (j *joiner) goBack(ctx context.Context, t timing) error {
	for i := range maxPassedOver {
		next := j.peek(i)
		if next != nil && j.distance(t.own, next.PTS).Abs() > sameTick {
			continue
		}
		if next == nil && !j.Loops {
			return nil
		}
		for range i {
			if err := j.addNext(ctx, none); err != nil {
				return err
			}
		}
		if next == nil {
			return j.reopen(ctx)
		}
		return nil
	}
	return nil
}

func (j *joiner) reopen(ctx context.Context) error {
	if !errors.Is(j.readEnded, io.EOF) || j.IsRelayed {
		return j.readEnded
	}
	again, err := j.Open(ctx, false)
	if err != nil {
		return err
	}
	j.reading.Close()
	j.reading = again
	j.readEnded = nil
	return nil
}

// distance returns by how much one PTS is later than another.
func (j *joiner) distance(a, b time.Duration) time.Duration {
	if j.isTransport {
		return a - b - (a - b).Round(wrap)
	}
	return a - b
}

// peek returns a frame that is yet to be added, or nil if there are not so many.
func (j *joiner) peek(place int) *clock.Original {
	for len(j.ahead) <= place && j.readEnded == nil {
		var next clock.Original
		if next, j.readEnded = j.reading.Next(); j.readEnded == nil {
			j.ahead = append(j.ahead, next)
		}
	}
	if place >= len(j.ahead) {
		return nil
	}
	return &j.ahead[place]
}

func (j *joiner) addNext(ctx context.Context, pts time.Duration) error {
	next := j.peek(0)
	if next == nil {
		return j.readEnded
	}
	e := entry{pts: pts, packet: int32(next.Packet), isHidden: next.Orphan || next.Discard}
	if next.HasStamp {
		e.stamp = provenance.Pack(next.Stamp)
	}
	j.ahead = j.ahead[:copy(j.ahead, j.ahead[1:])]
	j.added++
	return j.add(ctx, e)
}
