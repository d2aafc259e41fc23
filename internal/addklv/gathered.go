package addklv

import (
	"slices"
	"sync"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/stamp"
)

// generation is how many packets a Log that forgets has at the least: some twenty minutes' at one for each frame.
const generation = 1 << 15

// Log is the KLV of an input that someone else is reading, as far as that has come. It is safe for concurrent use.
// Close it after use.
type Log struct {
	IgnoreChecksum bool
	Forgets        bool // all but the latest packets

	mutex        sync.Mutex
	unwrapper    metadata.Unwrapper
	older, newer *packetLog
	latest       stamp.Stamp
	failure      error
}

// Logs is where the KLV of a transcode comes from.
type Logs interface {
	// All returns that of each input.
	All() []*Log
	// Of returns the one for the frame that has just been given a stamp, or nil. It may be asked twice.
	Of(stamp.Stamp) *Log
}

// Expect takes the streams of the input, so that one whose first packet comes late has its place.
func (l *Log) Expect(streams []*container.Stream, video *container.Stream) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.begin()
	for _, s := range streams {
		if s.Kind == container.KLV && s.SharesClock(video) && l.failure == nil {
			_, l.failure = l.newer.numberOf(s)
		}
	}
}

func (l *Log) begin() {
	if l.newer == nil {
		l.newer = &packetLog{ignoreChecksum: l.IgnoreChecksum}
	}
}

// Add takes the next packet of KLV or ancillary data. One that has no time gets that of the one before.
func (l *Log) Add(p container.Packet) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.begin()
	if l.Forgets && len(l.newer.packets) >= generation {
		l.closeOlder()
		l.older = l.newer
		l.newer = &packetLog{ignoreChecksum: l.IgnoreChecksum, streams: l.older.streams}
	}
	log := l.newer
	sorted := len(log.packets)
	packets, _ := l.unwrapper.Unwrap(&p)
	for _, packet := range packets {
		if l.failure == nil {
			l.failure = log.addContainerPacket(p.Stream, packet)
		}
	}
	for ; sorted < len(log.packets); sorted++ {
		next := log.packets[sorted]
		if next.hasTime {
			l.latest = next.time
		}
		next.time = l.latest
		at := sorted
		for ; at > 0 && log.packets[at-1].time.Sub(next.time) > 0; at-- {
			log.packets[at] = log.packets[at-1]
		}
		log.packets[at] = next
	}
}

// HasStreams reports whether the input has any KLV.
func (l *Log) HasStreams() bool { return len(l.asynchronous()) > 0 }

func (l *Log) asynchronous() (all []bool) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.begin()
	for _, s := range l.newer.streams {
		all = append(all, s.asynchronous)
	}
	return all
}

func (l *Log) closeOlder() {
	if l.older != nil {
		l.older.close()
	}
}

// Close frees it.
func (l *Log) Close() {
	l.begin()
	l.closeOlder()
	l.newer.close()
}

// fromLogs gives each frame the packets of its own input whose times are nearest to its stamp. The first stream of each
// input goes into the first that is added, and so on.
type fromLogs struct {
	Logs
	kinds []bool
}

func newFromLogs(logs Logs) *fromLogs {
	s := &fromLogs{Logs: logs}
	for _, log := range logs.All() {
		own := log.asynchronous()
		s.kinds = append(s.kinds, own[min(len(s.kinds), len(own)):]...)
	}
	return s
}

func (s *fromLogs) asynchronous() []bool     { return slices.Clone(s.kinds) }
func (s *fromLogs) needsNextFrame() bool     { return true }
func (s *fromLogs) finish(stamp.Stamp) error { return nil }

func (s *fromLogs) appendPackets(all []container.Added, f *frame, asynchronous bool) (_ []container.Added, err error) {
	log := s.Of(f.stamp)
	if log == nil {
		return all, nil
	}
	log.mutex.Lock()
	defer log.mutex.Unlock()
	isWanted := func(stream uint8) bool { return int(stream) < len(s.kinds) && s.kinds[stream] == asynchronous }
	for _, packets := range []*packetLog{log.older, log.newer} {
		if packets != nil && err == nil {
			all, err = packets.appendAround(all, f, asynchronous, isWanted)
		}
	}
	if err != nil {
		return nil, err
	}
	return all, log.failure
}
