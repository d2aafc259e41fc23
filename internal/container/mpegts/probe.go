package mpegts

import (
	"bytes"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// probeSize is how far ahead the tables and parameter sets are looked for. It is libavformat's figure.
const probeSize = 5_000_000

// Open learns the streams from the start of source, and leaves that to be read again: a capture's first frames may
// come before the tables that announce them, and before their parameter sets. A live source is held up only until
// the tables have come. One in whose start no stream is found gives [container.ErrUnsuited].
func Open(source *storage.Reader, live bool, events container.Events) (*Demuxer, error) {
	return openDemuxer(&Demuxer{source: source, live: live, events: events})
}

func openDemuxer(d *Demuxer) (*Demuxer, error) {
	head, err := d.source.Peek(7 * packetSize) // one datagram, and enough to tell the layouts apart
	if err != nil {
		return nil, err
	}
	shape, ok := detect(head)
	if !ok {
		return nil, container.ErrUnsuited
	}
	d.assembler = assembler{
		warn:        d.events.Warn,
		probing:     true,
		joinsPIDs:   d.chain != nil,
		beginsEarly: map[int]bool{},
		warned:      map[int]bool{},
	}
	d.table = newStreamTable(&d.assembler, d.live)
	d.table.chain = d.chain
	d.sync.layout = shape

	// libavformat reads up to the first PMT and looks at nothing but tables, and then starts again.
	d.tablesOnly = true
	if err := d.probe(func() bool { return d.table.hasPMT }); err != nil {
		return nil, err
	}
	d.tablesOnly = false
	if err := d.probe(d.knowsEnough); err != nil {
		return nil, err
	}
	d.rewind()
	if len(d.table.all) == 0 {
		return nil, container.ErrUnsuited
	}
	d.assembler.probing = false
	return d, nil
}

// probe reads from the start until done, the end, or probeSize.
func (d *Demuxer) probe(done func() bool) error {
	const step = 64 << 10 // how often done is asked, and so how much may be parsed for nothing
	d.rewind()
	for at := 0; at < probeSize; {
		head, err := d.source.Peek(at + 1)
		if err != nil {
			return err
		}
		head = head[:min(int64(len(head)), d.chain.firstBreak())]
		if len(head) <= at {
			d.sync.finish()
			break
		}
		end := min(at+step, len(head))
		d.feed(head[at:end])
		d.findHeaders()
		if done() {
			return nil
		}
		at = end
	}
	for _, e := range d.table.followed {
		d.assembler.endData(e)
	}
	d.findHeaders()
	return nil
}

// findHeaders keeps each video stream's first parameter sets as its extradata.
func (d *Demuxer) findHeaders() {
	for _, u := range d.assembler.ready.pop(d.assembler.ready.len()) {
		if t := &u.stream.Track; u.cut.Headers && u.cut.Picture > 0 && t.Extradata == nil {
			t.Extradata = bytes.Clone(u.from.data.from(u.offset)[:u.cut.Picture])
		}
	}
}

func (d *Demuxer) knowsEnough() bool {
	allTables := d.table.hasPMT
	for _, found := range d.table.programs {
		allTables = allTables && found
	}
	if d.live {
		return allTables || (d.table.hasPMT && d.table.pats > 2) // a PAT may list programs that are not sent
	}
	followed := d.table.followed
	return allTables && len(followed) > 0 && !slices.ContainsFunc(followed, func(e *elementaryStream) bool {
		return e.stream.Kind == container.Video && e.stream.Track.Extradata == nil
	})
}

// rewind forgets all but what the streams are.
func (d *Demuxer) rewind() {
	d.sync = synchronizer{layout: d.sync.layout, sink: d, eager: d.live}
	d.assembler.damage = damage{}
	if d.chain != nil {
		d.chain.next = 0
	}
	d.table.pats = 0
	d.table.dropSections()
	for _, e := range d.table.followed {
		*e = elementaryStream{
			pid:        e.pid,
			stream:     e.stream,
			streamType: e.streamType,
			inPMT:      e.inPMT,
			listedIn:   e.listedIn,
		}
		if e.stream.Kind == container.Video {
			e.beginVideo()
		}
	}
}
