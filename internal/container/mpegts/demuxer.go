package mpegts

import (
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// maxKLV bounds a KLV packet that does not state its length. It leaves room for cell headers around the longest item.
const maxKLV = 2 * klv.MaxLength

// Demuxer reads a transport stream. It is a [container.Reader].
type Demuxer struct {
	// DropUnsynced has Rewrite leave out the bytes that are in no packet, for an output that takes only whole ones.
	DropUnsynced bool
	// IsFile lets Rewrite hold some more frames, because nobody waits for them.
	IsFile bool
	// HeadersOnly lets Read leave out slice data, but no start code and no header. It is not for Rewrite.
	HeadersOnly bool
	// Segments, if set, says where Rewrite is to tell its Cutter to cut.
	Segments container.Segmenter
	Cutter   *Cutter

	source  *storage.Reader
	chain   *Chain // nil unless it is the segments of a playlist
	live    bool
	events  container.Events
	sync    synchronizer
	trailer trailer

	table      streamTable
	assembler  assembler
	hasNulls   bool
	tablesOnly bool // see Open

	continuing *elementaryStream // the video that the latest packet went on with, if it was nothing else
	rewriter   *rewriter
	observed   container.Packet // the latest, kept here so that none is allocated
	end        error

	wasDown bool               // the latest block was an outage
	resumed *[nullPID + 1]bool // the PIDs that have had a packet since one
}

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
func (d *Demuxer) Streams() []*container.Stream { return d.table.all }

// Read implements [container.Reader].
func (d *Demuxer) Read() (container.Packet, error) {
	for d.assembler.ready.len() == 0 {
		if d.end != nil {
			return container.Packet{}, d.end
		} else if d.wasDown {
			d.wasDown = false
			return container.Packet{}, storage.ErrOutage
		}
		for _, e := range d.table.followed {
			e.data.pop(int(e.cut - e.data.taken))
			e.data.compact() // now it holds the least, and the next block then stays in the processor's cache
		}
		d.readBlock()
	}
	return d.nextPacket(), nil
}

func (d *Demuxer) nextPacket() container.Packet {
	if d.chain == nil {
		return d.assembler.nextPacket()
	}
	d.observed = d.assembler.nextPacket()
	d.chain.Observe(&d.observed)
	return d.observed
}

// readBlock reads once from the source, and leaves what that completes in ready. At the end it sets end.
func (d *Demuxer) readBlock() {
	block, err := d.source.Next()
	d.wasDown = false
	if errors.Is(err, storage.ErrOutage) {
		d.breakOff()
		return
	}
	if err == nil {
		d.feed(block)
		d.events.Progress(d.sync.position)
		for _, e := range d.table.followed {
			if e.data.end()-e.cut > bitstream.MaxPacketSize {
				err = errors.Errorf("no frame ends within the limit of %d MiB", bitstream.MaxPacketSize>>20)
				err = container.InStream(e.stream.Index, err)
			}
		}
	}
	d.end = err
	if !storage.Ended(err) {
		return
	}
	d.sync.finish()
	d.passMarks(d.sync.position)
	for _, e := range d.table.followed {
		if e.endsInPES() {
			d.assembler.damage.cut = true
		}
		d.assembler.endData(e)
	}
	if n := d.assembler.damage.misstated; n > 0 && d.rewriter == nil {
		d.events.Warn.Printf(warning.DamagedInput, "%d PES packets of its video state a wrong length, "+
			"and some players drop their frames; insert and repair correct that", n)
	}
	d.assembler.damage.report(d.events, d.chain, d.sync.position, errors.Is(err, io.EOF) && !d.live)
}

func (d *Demuxer) feed(block []byte) {
	d.sync.feed(block, d.keepPayloads)
	for _, e := range d.table.followed {
		d.assembler.split(e)
	}
}

// keepPayloads copies each stream's latest payload out of a block that is about to be reused.
func (d *Demuxer) keepPayloads() {
	for _, e := range d.table.followed {
		e.previous = e.kept[:copy(e.kept[:], e.previous)]
	}
}

// unsynced implements [packetSink].
func (d *Demuxer) unsynced(data []byte, position int64) {
	d.assembler.damage.unsynced(position, len(data), d.sync.size)
	d.trailer.add(data, position, d.sync.layout)
	for len(data) > 0 {
		d.passMarks(position)
		size := min(int64(len(data)), d.chain.nextPosition()-position)
		if d.rewriter != nil && !d.DropUnsynced {
			d.rewriter.mux.queueOther(data[:size], unsyncedSlot)
		}
		data = data[size:]
		position += size
	}
}

// takePacket implements [packetSink].
func (d *Demuxer) takePacket(raw []byte, position int64) {
	p := d.sync.packet(raw)
	pid, kind := p.pid(), otherSlot
	d.passMarks(position)
	if d.resumed != nil && !d.resume(raw, position) {
		return
	}
	e := d.table.byPID[pid]
	d.continuing = nil
	switch table := d.table.sections[pid]; {
	case pid == nullPID:
		if p[1]&transportErrorBit == 0 { // else it may be any packet, with its PID damaged
			d.hasNulls = true
			kind = nullSlot
		}
	case table != nil && e == nil:
		d.takeTable(table, p)
	case d.tablesOnly:
		return
	case p.payloadUnitStart() && (e == nil || e.guessing):
		e = d.table.inspect(e, p)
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

func (d *Demuxer) takeTable(table *sectionBuffer, p packet) {
	if !d.tablesOnly || !d.table.hasPMT {
		table.add(p, func(section []byte) { d.table.readTable(p.pid(), section) })
	}
}

// follow gives a packet to its stream, and reports whether it has been queued as video.
func (d *Demuxer) follow(e *elementaryStream, raw []byte, position int64) (queued bool) {
	info := d.assembler.add(e, d.sync.packet(raw), position, d.table.followed)
	if info == (packetInfo{}) && e.splitter != nil && !e.inHeader {
		d.continuing = e
	}
	return d.rewriter != nil && d.rewriter.queueVideo(e, raw, info)
}
