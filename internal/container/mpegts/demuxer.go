package mpegts

import (
	"io"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// maxKLV bounds a KLV packet that does not state its length.
const maxKLV = 2 * klv.MaxLength

// Demuxer reads a transport stream. It is a [container.Reader].
type Demuxer struct {
	// DropUnsynced has Rewrite leave out the bytes that are in no packet, for an output that takes only whole ones.
	DropUnsynced bool
	// IsFile lets Rewrite hold some more frames, because nobody waits for them.
	IsFile bool
	// HeadersOnly lets Read leave out slice data, but no start code and no header. It is not for Rewrite.
	HeadersOnly bool
	// Lose, if set, is told how many packets a continuity counter has skipped.
	Lose func(packets int64)
	// Segments, if set, says where Rewrite is to tell its Cutter to cut.
	Segments container.Segmenter
	Cutter   *Cutter

	source *storage.Reader
	live   bool
	events container.Events
	sync   synchronizer

	tables      [nullPID + 1]*sectionBuffer
	streams     [nullPID + 1]*elementaryStream
	all         []*container.Stream
	followed    []*elementaryStream // those that are or were video or metadata
	programs    map[int]bool        // whether each has had its PMT
	pidsOf      map[int]programPIDs
	beginsEarly map[int]bool
	pats        int
	hasPMT      bool
	hasEIT      bool
	hasNulls    bool
	tablesOnly  bool // see probe
	probing     bool

	continuing *elementaryStream // the video that the latest packet went on with, if it was nothing else
	ready      queue[accessUnit]
	damage     damage
	warned     map[int]bool // the PIDs that are known to be scrambled
	rewriter   *rewriter
	end        error

	wasDown bool               // the latest block was an outage
	resumed *[nullPID + 1]bool // the PIDs that have had a packet since one
}

// programPIDs are those of a program's PMT and PCR.
type programPIDs struct{ pmt, pcr int }

// accessUnit is a picture or a KLV packet that is ready to be given out.
type accessUnit struct {
	from      *elementaryStream
	stream    *container.Stream
	offset    int64
	pesHeader pesHeader
	cut       bitstream.Cut
	hasCells  bool
	succeeds  *elementaryStream // whose last picture it follows, if that is another
}

// Info implements [container.Header].
func (d *Demuxer) Info() container.Info { return container.Info{Format: container.MPEGTS} }

// Streams implements [container.Header].
func (d *Demuxer) Streams() []*container.Stream { return d.all }

// Read implements [container.Reader].
func (d *Demuxer) Read() (container.Packet, error) {
	for d.ready.len() == 0 {
		if d.end != nil {
			return container.Packet{}, d.end
		} else if d.wasDown {
			d.wasDown = false
			return container.Packet{}, storage.ErrOutage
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
	if d.wasDown = false; errors.Is(err, storage.ErrOutage) {
		d.breakOff()
		return
	}
	if err == nil {
		d.feed(block)
		d.events.Progress(d.sync.position)
		for _, e := range d.followed {
			if e.data.end()-e.cut > bitstream.MaxPacketSize {
				err = errors.Errorf("stream %d: no frame ends within the limit of %d MiB", e.stream.Index, bitstream.MaxPacketSize>>20)
			}
		}
	}
	d.end = err
	if !storage.Ended(err) {
		return
	}
	d.sync.finish()
	for _, e := range d.followed {
		if m := e.pesHeaders.all(); len(m) > 0 && e.data.end()-e.pesHeaders.back().offset < int64(e.pesHeaders.back().length) {
			d.damage.cut = true
		}
		d.endData(e)
	}
	if d.damage.misstated > 0 && d.rewriter == nil {
		d.events.Warn.Printf(warning.DamagedInput, "%d PES packets of its video state a wrong length, and some players drop their frames; insert and repair correct that", d.damage.misstated)
	}
	d.damage.report(d.events, d.sync.position, errors.Is(err, io.EOF) && !d.live)
}

func (d *Demuxer) feed(block []byte) {
	d.sync.feed(block, d.keepPayloads)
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

// unsynced implements [packetSink].
func (d *Demuxer) unsynced(data []byte, position int64) {
	d.damage.unsynced(position, len(data), d.sync.size)
	if d.rewriter != nil && !d.DropUnsynced {
		d.rewriter.queueOther(data, unsyncedSlot)
	}
}

// takePacket implements [packetSink].
func (d *Demuxer) takePacket(raw []byte, position int64) {
	p := d.sync.packet(raw)
	pid, kind := p.pid(), otherSlot
	if d.resumed != nil {
		d.resume(raw, position)
	}
	e := d.streams[pid]
	d.continuing = nil
	switch table := d.tables[pid]; {
	case pid == nullPID:
		if p[1]&transportErrorBit == 0 { // else it may be any packet, with its PID damaged
			d.hasNulls, kind = true, nullSlot
		}
	case table != nil && e == nil:
		if !d.tablesOnly || !d.hasPMT {
			table.add(p, func(section []byte) { d.readTable(pid, section) })
		}
	case d.tablesOnly:
		return
	case p.payloadUnitStart() && (e == nil || e.guessing):
		e = d.inspect(e, p)
	}
	if e != nil && (e.isRead() || e.buffer != nil) && !d.tablesOnly {
		if d.follow(e, raw, position) {
			return
		}
		if e.stream.Kind == container.KLV && p.payloadUnitStart() {
			kind = klvSlot
		}
	}
	if d.rewriter != nil {
		d.rewriter.pass(raw, kind)
	}
}

// follow gives a packet to its stream, and reports whether it has been queued as video.
func (d *Demuxer) follow(e *elementaryStream, raw []byte, position int64) (queued bool) {
	info := d.add(e, d.sync.packet(raw), position)
	if info == (packetInfo{}) && e.splitter != nil && !e.inHeader {
		d.continuing = e
	}
	return d.rewriter != nil && d.rewriter.queueVideo(e, raw, info)
}

// inspect looks at the start of a PES on a PID that the tables have not explained.
func (d *Demuxer) inspect(e *elementaryStream, p packet) *elementaryStream {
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

func (d *Demuxer) newElementary(pid, program int) *elementaryStream {
	d.streams[pid] = &elementaryStream{pid: pid, stream: d.newStream(program)}
	return d.streams[pid]
}

// setKind makes a stream one of a kind. If it was another that we follow, that ends, and a new one takes its number.
func (d *Demuxer) setKind(e *elementaryStream, kind container.Kind, codec bitstream.Codec) {
	old := e.stream
	if old.Kind == kind && old.Track.Codec == codec {
		return
	}
	if old.Kind == container.Video || old.Kind.IsMetadata() {
		if d.probing { // the stream is to be read from its start again, as what it first was
			e.streamType, e.inPMT = 0, false
			return
		}
		d.endData(e)
		e.pesHeaders.pop(e.pesHeaders.len())
		fresh := *old
		e.stream, d.all[old.Index], fresh.Track.Extradata = &fresh, &fresh, nil
	}
	e.stream.Kind, e.stream.Track.Codec, e.splitter, e.inPES = kind, codec, nil, false
	if kind == container.Video {
		e.beginVideo()
	}
	if (kind == container.Video || kind.IsMetadata()) && !slices.Contains(d.followed, e) {
		d.followed = append(d.followed, e)
	}
}

func (d *Demuxer) scrambled(e *elementaryStream) {
	d.endData(e)
	e.inPES = false
	if !d.warned[e.pid] && !d.probing {
		d.warned[e.pid] = true
		d.events.Warn.Stream(e.stream.Index).Printf(warning.VideoSkipped, "stream %d is scrambled, and its scrambled packets are left as they are", e.stream.Index)
	}
}
