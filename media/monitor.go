package media

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// Event is what [Options.Monitor] is told while a live input runs.
type Event struct {
	Kind    EventKind
	Time    time.Time
	Finding verify.Finding // that has begun or cleared. Its Frame and Count are those of this episode.
	Status  Status
}

// EventKind says what an Event is.
type EventKind string

// The kinds of event.
const (
	FindingBegins EventKind = "begins"
	FindingClears EventKind = "clears" // frames have come for a while without it
	StatusUpdate  EventKind = "status" // comes once a second
)

// Status is how a live run stands.
type Status struct {
	Frames, Stamped int64
	Findings        []verify.Finding // those that have begun and not cleared
	Silence         time.Duration    // since the latest frame, or since the start
	// Latency is by how much the stamps were behind this machine's clock when their frames arrived, on average over
	// the latest second that had any.
	Latency    time.Duration
	HasLatency bool

	Down          bool // the link of the input or the output
	Reconnections int64
	LostPackets   int64 // at least so many did not arrive, by the stream's own counters
	DroppedBytes  int64 // they arrived, and the output could not take them
}

// A finding clears after shortestHold without it. One that keeps coming back, as at each key frame, takes longer.
const shortestHold, longestHold = 2 * time.Second, time.Minute

// monitor gathers a live run's Status, and tells of it from a goroutine of its own, so also while nothing arrives.
type monitor struct {
	tell  func(Event)
	links []*live.Link
	stop  func()

	mutex     sync.Mutex
	status    Status
	latest    time.Time // of a frame
	latencies struct {
		sum   float64
		count int
	}
	episodes []*episode
	events   []Event // that are yet to be told
	wake     chan struct{}
}

// episode is the state of one kind of finding in one stream.
type episode struct {
	verify.Finding
	active bool
	seen   time.Time
	frames int64 // that had come by then
	hold   time.Duration
}

func startMonitor(tell func(Event), links ...*live.Link) *monitor {
	m := &monitor{tell: tell, links: links, latest: time.Now(), wake: make(chan struct{}, 1)}
	stop := make(chan struct{})
	stopped := make(chan struct{})
	m.stop = func() {
		close(stop)
		<-stopped
	}
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(time.Second)
		defer ticker.Stop()
		for running := true; running; m.tellAll() {
			select {
			case <-ticker.C:
				m.tick()
			case <-m.wake:
			case <-stop:
				running = false
			}
		}
	}()
	return m
}

// tellAll holds no lock meanwhile, so that a listener who is slow holds up no frame.
func (m *monitor) tellAll() {
	m.mutex.Lock()
	events := m.events
	m.events = nil
	m.mutex.Unlock()
	for _, e := range events {
		m.tell(e)
	}
}

// frame counts a frame, with its latency if it has a stamp.
func (m *monitor) frame(latency time.Duration, hasStamp bool) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.status.Frames++
	m.latest = time.Now()
	if hasStamp {
		m.status.Stamped++
		m.latencies.sum += float64(latency)
		m.latencies.count++
	}
}

// found takes an occurrence.
func (m *monitor) found(f verify.Finding) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.note(f)
}

func (m *monitor) note(f verify.Finding) {
	i := slices.IndexFunc(m.episodes, func(s *episode) bool { return s.Code == f.Code && s.Stream == f.Stream })
	if i < 0 {
		i = len(m.episodes)
		m.episodes = append(m.episodes, &episode{})
	}
	s, now := m.episodes[i], time.Now()
	begins := !s.active || (f.Severity == verify.Error && s.Severity != verify.Error)
	if !s.active && now.Sub(s.seen) < longestHold {
		s.hold = min(2*s.hold, longestHold)
	} else if !s.active {
		s.hold = shortestHold
	}
	s.Count += f.Count
	s.active = true
	s.seen = now
	s.frames = m.status.Frames
	if begins {
		s.Finding = f
		m.add(FindingBegins, f)
	}
}

func (m *monitor) tick() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	was, s := m.status.LostPackets, &m.status
	s.Down = false
	s.Reconnections = 0
	s.LostPackets = 0
	s.DroppedBytes = 0
	for _, link := range m.links {
		l := link.State()
		s.Down = s.Down || l.Down
		s.Reconnections += l.Reconnections
		s.LostPackets += l.Lost
		s.DroppedBytes += l.Dropped
	}
	if lost := s.LostPackets - was; lost > 0 {
		m.note(verify.Finding{
			Code:     verify.Unreadable,
			Severity: verify.Error,
			Stream:   -1,
			Frame:    -1,
			Count:    lost,
			Message:  fmt.Sprintf("packets are lost: at least %d", lost),
		})
	}
	if l := &m.latencies; l.count > 0 {
		s.Latency = time.Duration(l.sum / float64(l.count))
		s.HasLatency = true
		l.sum = 0
		l.count = 0
	}
	for _, episode := range m.episodes {
		const enough = 3 // frames; some findings show only with the next
		if episode.active && time.Since(episode.seen) >= episode.hold && s.Frames-episode.frames >= enough {
			episode.active = false
			m.add(FindingClears, episode.Finding)
		}
	}
	m.add(StatusUpdate, verify.Finding{})
}

func (m *monitor) add(kind EventKind, f verify.Finding) {
	e := Event{Kind: kind, Time: time.Now(), Finding: f, Status: m.status}
	e.Status.Silence = e.Time.Sub(m.latest)
	for _, s := range m.episodes {
		if s.active {
			e.Status.Findings = append(e.Status.Findings, s.Finding)
		}
	}
	m.events = append(m.events, e)
	select {
	case m.wake <- struct{}{}:
	default:
	}
}
