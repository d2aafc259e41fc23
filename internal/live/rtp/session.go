package rtp

import (
	"bytes"
	"context"
	"io"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live/backlog"
	"github.com/mispstamp/mispstamp/internal/spoken"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// byeDelay is how long packets are still waited for once the sender has said goodbye. RTCP has a socket of its own, and
// overtakes them.
const byeDelay = 300 * time.Millisecond

// Link is told what a session loses.
type Link interface {
	// Lose counts packets that did not arrive.
	Lose(packets int64)
	// Drop counts bytes that had nowhere to go.
	Drop(bytes int)
}

// Settings says how a session is received.
type Settings struct {
	Media        []Media       // the kinds of track that are wanted
	ReorderDelay time.Duration // how long a missing packet is waited for
	Silence      time.Duration // after which the session ends, or zero
	OutlastsBye  bool          // it goes on when the sender has said goodbye
	Link         Link
	Warn         warn.Func // it is called on any goroutine
}

// Session is the packets of all tracks. Deliver, DeliverReliably and End may be called on any goroutine.
type Session struct {
	Description
	settings Settings
	queue    *backlog.Queue[datagram]
	closers  []func()

	intakes  []*intake
	timeline *timeline
	ready    []placed
	heard    time.Time // when the latest datagram came
	end      error     // once all before it is ready
}

// NewSession returns the session of the tracks that are wanted.
func NewSession(d *Description, settings Settings) (*Session, error) {
	wanted, err := d.Only(settings.Media)
	if err != nil {
		return nil, err
	}
	s := &Session{
		Description: wanted,
		settings:    settings,
		queue:       backlog.New[datagram](settings.Warn, settings.Link.Drop),
		timeline:    newTimeline(wanted.Tracks),
		heard:       time.Now(),
	}
	for i := range s.Tracks {
		in := &intake{Track: &s.Tracks[i], warn: settings.Warn, hasWarned: map[problem]bool{}}
		in.sequencer = sequencer{rate: in.Rate, delay: settings.ReorderDelay}
		if in.decrypter, err = newDecrypter(in.Track); err != nil {
			return nil, err
		}
		s.intakes = append(s.intakes, in)
	}
	return s, nil
}

// Deliver takes a datagram of RTP or RTCP for one of the Tracks, which may have overtaken others. It does not wait.
func (s *Session) Deliver(track int, data []byte) {
	s.queue.PutOrDrop(datagram{track: track, data: bytes.Clone(data), arrived: time.Now()})
}

// DeliverReliably is Deliver for a connection that keeps the order, and whose sender can be held up.
func (s *Session) DeliverReliably(track int, data []byte) {
	s.queue.PutAndWait(datagram{track: track, data: bytes.Clone(data), arrived: time.Now(), isReliable: true})
}

// SetOrigin gives the time stamp at which a track begins to play. It must come before the reading.
func (s *Session) SetOrigin(track int, timestamp uint32) {
	s.timeline.clocks[track].origin = &timestamp
}

// GoOnFrom has the time line continue that of a session before an outage. It must come before the reading.
func (s *Session) GoOnFrom(earlier *Session) { s.timeline.goOnFrom(earlier.timeline) }

// End says that nothing more is delivered, and why. What came before can still be read.
func (s *Session) End(cause error) { s.queue.Close(cause) }

// HasEnded reports whether the reading has come to the end.
func (s *Session) HasEnded() bool { return s.end != nil && len(s.ready) == 0 }

// OnClose adds something that is to be closed with the session.
func (s *Session) OnClose(closer func()) { s.closers = append(s.closers, closer) }

// Close ends the session, and closes its connections.
func (s *Session) Close() {
	s.End(io.EOF)
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
	s.closers = nil
	s.queue.ReportDropped()
}

// Await returns when there is a packet to read. Only if it has to wait does it mind the end of ctx.
func (s *Session) Await(ctx context.Context) error {
	for len(s.ready) == 0 {
		if s.end != nil {
			return s.end
		}
		now := time.Now() // before the queue is asked, so that no packet can have come unseen until then
		switch d, ok, end := s.queue.Take(); {
		case ok:
			s.take(d)
		case end != nil:
			s.finish(end)
		default:
			if err := s.idle(ctx, now); err != nil {
				return err
			}
		}
	}
	return nil
}

// pop removes the packet that Await has found.
func (s *Session) pop() placed {
	p := s.ready[0]
	s.ready[0] = placed{}
	s.ready = s.ready[1:]
	return p
}

func (s *Session) take(d datagram) {
	s.heard = d.arrived
	s.advance(d.arrived)
	in := s.intakes[d.track]
	said := in.take(d)
	if said.report != nil {
		s.timeline.clocks[d.track].unchecked = said.report
	}
	if said.hasBye {
		in.left = d.arrived
	}
	s.advance(d.arrived)
}

// advance says that nothing else has come until a time.
func (s *Session) advance(now time.Time) {
	s.eachSequencer(func(q *sequencer) { q.advance(now) })
}

// eachSequencer moves each on, and once more if that shows that the sender has restarted. It then collects.
func (s *Session) eachSequencer(move func(*sequencer)) {
	hasRestarted := false
	for _, in := range s.intakes {
		move(&in.sequencer)
		hasRestarted = hasRestarted || in.sequencer.hasTakenOver
	}
	if hasRestarted {
		for _, in := range s.intakes {
			in.sequencer.expectsRestart = !in.sequencer.hasTakenOver
			in.sequencer.hasTakenOver = false
			move(&in.sequencer)
		}
	}
	for track, ok := s.earliest(); ok; track, ok = s.earliest() {
		s.collect(track)
	}
}

// earliest returns the track whose packet is next by its arrival, unless that one has to wait. So no track overtakes
// another, and KLV that was sent before a frame is there when that is stamped.
func (s *Session) earliest() (track int, ok bool) {
	var first time.Time
	for i, in := range s.intakes {
		isReady := len(in.sequencer.ready) > 0
		arrived, isWaiting := in.sequencer.waitingSince()
		if isReady {
			arrived = in.sequencer.ready[0].arrived
		}
		if (isReady || isWaiting) && (first.IsZero() || arrived.Before(first)) {
			first, track, ok = arrived, i, isReady
		}
	}
	return track, ok
}

// collect puts the next packet of a track on the time line.
func (s *Session) collect(track int) {
	in := s.intakes[track]
	p := in.sequencer.pop()
	if p.isNewSource && s.timeline.clocks[track].hasBegun && p.arrived.After(in.left) {
		in.left = time.Time{}
	}
	if len(p.payload) == 0 {
		return
	}
	next := s.timeline.place(track, p)
	if next.jump != 0 && !in.IsTransport() {
		s.settings.Warn.Printf(warning.TimeGap, "the time stamps of track %d jump by %s",
			in.Index, spoken.Signed(next.jump))
	}
	s.ready = append(s.ready, next)
}

func (s *Session) finish(end error) {
	s.End(end)
	s.end = end
	s.eachSequencer((*sequencer).end)
	for track, in := range s.intakes {
		if !s.timeline.clocks[track].hasBegun && s.timeline.lead.hasBegun {
			s.settings.Warn.Printf(warning.DataDropped, "track %d (%s) is described, but no packet of it has come",
				in.Index, in.Media)
		}
	}
}

// idle does what is due now that nothing waits in the queue, or else sleeps until something is.
func (s *Session) idle(ctx context.Context, now time.Time) error {
	s.advance(now)
	if len(s.ready) > 0 {
		return nil
	}
	due, end := s.ending()
	if end != nil && !now.Before(due) {
		s.finish(end)
		return nil
	}
	for _, in := range s.intakes {
		if deadline := in.sequencer.deadline(); due.IsZero() || (!deadline.IsZero() && deadline.Before(due)) {
			due = deadline
		}
	}
	var alarm <-chan time.Time
	if !due.IsZero() {
		alarm = time.After(due.Sub(now))
	}
	select {
	case <-s.queue.Filled():
	case <-alarm:
	case <-ctx.Done():
		return errors.WithStack(context.Cause(ctx))
	}
	return nil
}

// ending returns when and why the session ends if nothing more comes, or nil if it does not.
func (s *Session) ending() (time.Time, error) {
	stays := func(in *intake) bool { return in.left.IsZero() }
	switch {
	case !s.settings.OutlastsBye && !slices.ContainsFunc(s.intakes, stays):
		return s.heard.Add(byeDelay), io.EOF
	case s.settings.Silence > 0:
		return s.heard.Add(s.settings.Silence), fault.ErrStalled
	}
	return time.Time{}, nil
}
