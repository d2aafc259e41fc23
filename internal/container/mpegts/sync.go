package mpegts

// layout is how packets are laid out in a file. A source packet is a transport packet with what surrounds it, as in
// Blu-ray.
type layout struct {
	size   int // of a source packet
	prefix int // bytes before the packet
}

// Plain; with the arrival time of Blu-ray and AVCHD; with the Reed-Solomon parity of DVB.
var layouts = [...]layout{{packetSize, 0}, {packetSize + 4, 4}, {packetSize + 16, 0}}

// packet returns the packet in a source packet.
func (l layout) packet(raw []byte) packet { return raw[l.prefix : l.prefix+packetSize] }

// syncBytes counts the source packets in a row, up to most, that data begins with. A last one may be cut short.
func (l layout) syncBytes(data []byte, most int) (n int) {
	for at := l.prefix; n < most && at < len(data) && data[at] == syncByte; at += l.size {
		n++
	}
	return n
}

// detect finds the layout from the head of a stream, which may begin in mid-packet.
func detect(head []byte) (l layout, ok bool) {
	const sure = 6 // the whole packets in a datagram of seven, if it begins in mid-packet
	const least = confirmations
	for at := range min(len(head), 8*packetSize) {
		for _, l := range layouts {
			rest := head[at:]
			n := l.syncBytes(rest, sure)
			fillsShortHead := n >= least && at < l.size && n*l.size >= len(rest)
			// A packet whose adaptation_field_control is zero is not allowed, and a run of the letter G has it so.
			if (n == sure || fillsShortHead) && rest[l.prefix+3]&(adaptationBit|payloadBit) != 0 {
				return l, true
			}
		}
	}
	return layout{}, false
}

// Sniff reports whether a stream begins like a transport stream.
func Sniff(head []byte) bool {
	_, ok := detect(head)
	return ok
}

// SniffLayout is [Sniff], and also returns the size of its packets, and how many of their bytes precede the sync byte.
func SniffLayout(head []byte) (size, prefix int, ok bool) {
	l, ok := detect(head)
	return l.size, l.prefix, ok
}

// packetSink takes every byte of a stream, in order.
type packetSink interface {
	takePacket(raw []byte, position int64)
	// takePayloads may take any number of the plain 188-byte source packets that follow one, and returns their size.
	takePayloads(data []byte, position int64) int
	unsynced(data []byte, position int64)
}

// synchronizer divides a stream, given in blocks of any size, into source packets and unsynced bytes.
type synchronizer struct {
	layout
	sink     packetSink
	eager    bool // pass a source packet on without seeing the start of the next
	inSync   bool
	position int64
	carry    []byte
}

// confirmations is how many sync bytes in a row it takes to find the packets again. Random bytes have
// three at one place in 16 million.
const confirmations = 3

// feed takes the next block. What the sink is given is valid until the sink's settle is called, which feed does.
func (f *synchronizer) feed(block []byte, settle func()) {
	// Only the seam between two blocks is copied.
	if held := len(f.carry); held > 0 {
		seam := min(len(block), 2*confirmations*f.size)
		f.carry = append(f.carry, block[:seam]...)
		used := f.scan(f.carry, false)
		settle()
		if used < held {
			f.carry = append(f.carry[:copy(f.carry, f.carry[used:])], block[seam:]...)
			return
		}
		block = block[used-held:]
	}
	used := f.scan(block, false)
	settle()
	f.carry = append(f.carry[:0], block[used:]...)
}

// finish takes the end of the stream.
func (f *synchronizer) finish() {
	f.scan(f.carry, true)
	f.carry = nil
}

func (f *synchronizer) scan(data []byte, last bool) (used int) {
	for used < len(data) {
		rest, size := data[used:], f.size
		whole := len(rest) >= size && rest[f.prefix] == syncByte
		next := size + f.prefix
		isConfirmed := (next < len(rest) && rest[next] == syncByte) || (f.eager && len(rest) == size)
		if !whole || !f.inSync || !isConfirmed {
			whole, size = f.resync(rest, last)
			if size == 0 {
				break
			}
		}
		f.inSync = whole
		if whole {
			f.sink.takePacket(rest[:size], f.position)
			if size == packetSize {
				size += f.sink.takePayloads(rest[size:], f.position+packetSize)
			}
		} else {
			f.sink.unsynced(rest[:size], f.position)
		}
		used += size
		f.position += int64(size)
	}
	return used
}

// resync decides on data that does not plainly begin with a source packet. It returns a size of zero if it needs more.
func (f *synchronizer) resync(data []byte, last bool) (isPacket bool, size int) {
	need := confirmations * f.size
	mayBePacket := f.inSync && len(data) >= f.size && data[f.prefix] == syncByte
	at := 0
	for ; at < len(data) && (!mayBePacket || at < f.size); at++ {
		rest := data[at:]
		if len(rest) < need && !last {
			if mayBePacket {
				at = 0
			}
			return false, at
		}
		n := f.syncBytes(rest, confirmations)
		runsToEnd := len(rest) >= f.size && n*f.size+f.prefix >= len(rest) && (n > 1 || len(rest) == f.size)
		if n == confirmations || runsToEnd {
			break
		}
	}
	// A source packet that unsynced bytes follow is whole, unless the next packets begin inside it.
	if at == 0 || (mayBePacket && at == f.size) {
		return true, f.size
	}
	return false, at
}
