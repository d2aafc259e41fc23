package mpegts

import (
	"fmt"
	"io"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/pipe"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// maxKLV bounds a KLV packet that does not state its length.
const maxKLV = 2 * klv.MaxLength

// Demuxer reads a transport stream. It is a [container.Reader].
type Demuxer struct {
	// DropJunk has Rewrite leave out the bytes that are in no packet, for an output that takes only whole ones.
	DropJunk bool

	source *pipe.Reader
	live   bool
	events container.Events
	framer framer

	tables      [nullPID + 1]*sections
	streams     [nullPID + 1]*elementary
	all         []*container.Stream
	followed    []*elementary // those that are or were video or KLV
	programs    map[int]bool  // whether each has had its PMT
	beginsEarly map[int]bool
	pats        int
	hasPMT      bool
	hasGuide    bool
	hasNulls    bool
	tablesOnly  bool // see probe
	probing     bool

	plain    *elementary // the video that the latest packet went on with, if it was nothing else
	ready    queue[unit]
	damage   damage
	warned   map[int]bool // the PIDs that are known to be scrambled
	recorder *rewriter
	end      error
}

// unit is a picture or a KLV packet that is ready to be given out.
type unit struct {
	from     *elementary
	stream   *container.Stream
	offset   int64
	mark     mark
	cut      bitstream.Cut
	hasCells bool
}

// Info implements [container.Reader].
func (d *Demuxer) Info() container.Info { return container.Info{Format: "mpegts"} }

// FrameSize returns the size of a packet in the file: 188, 192 or 204.
func (d *Demuxer) FrameSize() int { return d.framer.size }

// Streams implements [container.Reader].
func (d *Demuxer) Streams() []*container.Stream { return d.all }

// Close implements [container.Reader]. The source stays open.
func (d *Demuxer) Close() error { return nil }

// Read implements [container.Reader].
func (d *Demuxer) Read() (container.Packet, error) {
	for d.ready.len() == 0 {
		if d.end != nil {
			return container.Packet{}, d.end
		}
		for _, e := range d.followed {
			e.data.pop(int(e.cut - e.data.taken))
			e.data.compact() // now it holds the least, and the next block then stays in the processor's cache
		}
		d.readBlock()
	}
	return d.nextPacket(), nil
}

// readBlock reads once from the source, and leaves what that completes in ready. At the end it sets end.
func (d *Demuxer) readBlock() {
	block, err := d.source.Next()
	if err == nil {
		d.feed(block)
		d.events.Progress(d.framer.position)
		for _, e := range d.followed {
			if e.data.end()-e.cut > bitstream.MaxPacketSize {
				err = errors.Errorf("stream %d: no frame ends within the limit of %d MiB", e.stream.Index, bitstream.MaxPacketSize>>20)
			}
		}
	}
	d.end = err
	if !container.Ended(err) {
		return
	}
	d.framer.finish()
	for _, e := range d.followed {
		if m := e.marks.all(); len(m) > 0 && e.data.end()-e.marks.back().offset < int64(e.marks.back().length) {
			d.damage.cut = true
		}
		d.endData(e)
	}
	d.damage.report(d.events, d.framer.position, errors.Is(err, io.EOF) && !d.live)
}

func (d *Demuxer) feed(block []byte) {
	d.framer.feed(block, d.keepPayloads)
	for _, e := range d.followed {
		d.split(e)
	}
}

// keepPayloads copies each stream's latest payload out of a block that is about to be reused.
func (d *Demuxer) keepPayloads() {
	for _, e := range d.followed {
		e.previous = e.kept[:copy(e.kept[:], e.previous)]
	}
}

// junk implements [frameSink].
func (d *Demuxer) junk(data []byte, position int64) {
	d.damage.junk(position, len(data), d.framer.size)
	if d.recorder != nil && !d.DropJunk {
		d.recorder.other(data, junk)
	}
}

// frame implements [frameSink].
func (d *Demuxer) frame(frame []byte, position int64) {
	p := d.framer.packet(frame)
	pid, kind := p.pid(), verbatim
	e := d.streams[pid]
	d.plain = nil
	switch table := d.tables[pid]; {
	case pid == nullPID:
		if p[1]&errorBit == 0 { // else it may be any packet, with its PID damaged
			d.hasNulls, kind = true, null
		}
	case table != nil && e == nil:
		if !d.tablesOnly || !d.hasPMT {
			table.add(p, func(section []byte) { d.readTable(pid, section) })
		}
	case d.tablesOnly:
		return
	case p.starts() && (e == nil || e.guessing):
		e = d.inspect(e, p)
	}
	if e != nil && (e.isRead() || e.lane != nil) && !d.tablesOnly {
		if d.follow(e, frame, position) {
			return
		}
		if e.stream.Kind == container.KLV && p.starts() {
			kind = metadata
		}
	}
	if d.recorder != nil {
		d.recorder.other(frame, kind)
	}
}

// follow gives a packet to its stream, and reports whether it has been recorded as video.
func (d *Demuxer) follow(e *elementary, frame []byte, position int64) (recorded bool) {
	a := d.add(e, d.framer.packet(frame), position)
	if a == (arrival{}) && e.splitter != nil && !e.inHeader {
		d.plain = e
	}
	return d.recorder != nil && d.recorder.video(e, frame, a)
}

// inspect looks at the start of a PES on a PID that the tables have not explained.
func (d *Demuxer) inspect(e *elementary, p packet) *elementary {
	pes := p[p.payloadOffset():]
	if len(pes) < pesFixedHeader || string(pes[:3]) != pesPrefix || pes[3] == paddingStreamID || p[3]&scramblingBits != 0 {
		return e
	}
	if e == nil {
		e = d.newElementary(p.pid(), 0)
		e.guessing = true
	}
	d.guess(e, pes[3], pes[min(pesFixedHeader+int(pes[8]), len(pes)):])
	return e
}

func (d *Demuxer) newStream(program int) *container.Stream {
	s := &container.Stream{Index: len(d.all), Program: program, Track: track.Stream{
		TimeBase: stamp.Rational{Num: 1, Den: 90000}, Transport: true, Live: d.live,
	}}
	d.all = append(d.all, s)
	return s
}

func (d *Demuxer) newElementary(pid, program int) *elementary {
	d.streams[pid] = &elementary{pid: pid, stream: d.newStream(program)}
	return d.streams[pid]
}

// become makes a stream one of a kind. If it was another that we follow, that ends, and a new one takes its number.
func (d *Demuxer) become(e *elementary, kind container.Kind, codec bitstream.Codec) {
	old := e.stream
	if old.Kind == kind && old.Track.Codec == codec {
		return
	}
	if old.Kind == container.Video || old.Kind == container.KLV {
		if d.probing { // the stream is to be read from its start again, as what it first was
			e.kind, e.announced = 0, false
			return
		}
		d.endData(e)
		e.marks.pop(e.marks.len())
		fresh := *old
		e.stream, d.all[old.Index], fresh.Track.Extradata = &fresh, &fresh, nil
	}
	e.stream.Kind, e.stream.Track.Codec, e.splitter, e.inPES = kind, codec, nil, false
	if kind == container.Video {
		e.splitter = bitstream.NewSplitter(codec)
	}
	if (kind == container.Video || kind == container.KLV) && !slices.Contains(d.followed, e) {
		d.followed = append(d.followed, e)
	}
}

func (d *Demuxer) scrambled(e *elementary) {
	d.endData(e)
	e.inPES = false
	if !d.warned[e.pid] && !d.probing {
		d.warned[e.pid] = true
		d.events.Warn(fmt.Sprintf("stream %d is scrambled, and its scrambled packets are left as they are", e.stream.Index))
	}
}
