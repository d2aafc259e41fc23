package outline

import (
	"bytes"
	"encoding/binary"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
)

// What files and elements begin with.
const (
	smpteKey  = "\x06\x0E\x2B\x34"
	mxfHeader = smpteKey + "\x02\x05\x01\x01\x0D\x01\x02\x01\x01\x02" // the header partition
	startCode = "\x00\x00\x01"
	packStart = startCode + "\xBA"
	asfHeader = "\x30\x26\xB2\x75"
	syncByte  = 0x47
)

// grammarOf returns nil for a container that has no elements, such as raw video, or none that state their size.
func grammarOf(head []byte) (g grammar, holdsPackets bool) {
	begins := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case box.Sniff(head):
		return boxes{}, false
	case container.SniffMatroska(head):
		return &matroska{}, false
	case begins("RIFF"):
		return &riff{}, false
	case begins(asfHeader):
		return asf{}, false
	case begins(smpteKey):
		return mxf{}, true
	case begins("FLV"):
		return flv{}, true
	case begins(packStart):
		return programStream{}, true
	}
	if size, prefix, ok := mpegts.SniffLayout(head); ok {
		return transportStream{size, prefix}, true
	}
	return nil, false
}

// header returns the bytes at an offset, with zeros for any that are past the end.
func header(from source, at int64) (h [32]byte) {
	copy(h[:], from.peek(at, len(h)))
	return h
}

// sized returns the size of an element whose header states that of its payload.
func sized(header int, payload uint64) element {
	return element{size: int64(header) + int64(min(payload, endless))}
}

// firstIf marks an element as the first of a file, or not.
func (e element) firstIf(beginsFile bool) element {
	e.beginsFile = beginsFile
	return e
}

// boxes is MP4 and its kin (ISO/IEC 14496-12, 4.2).
type boxes struct{}

// usualBoxes are those in which a file may be cut short.
var usualBoxes = strings.Fields("ftyp styp moov moof mdat sidx ssix mfra free skip wide meta udta uuid emsg prft")

func (boxes) measure(from source, at int64) element {
	data := header(from, at)
	h, ok := box.ParseHeader(data[:])
	if !ok {
		return element{}
	}
	return element{
		size:       h.Size,
		isDoubtful: !slices.Contains(usualBoxes, string(h.Type)),
		beginsFile: h.Type == "ftyp",
	}
}

// riff is AVI, which past a gigabyte has several such chunks.
type riff struct {
	isInside bool // one that states no size, so that only the chunks in it tell where it ends
}

// innerChunk matches the names of those: of media, such as 00dc, of indexes, and of lists.
var innerChunk = regexp.MustCompile(`^([[:xdigit:]]{2}[a-z]{2}|ix[[:xdigit:]]{2}|indx|LIST)`)

func (r *riff) measure(from source, at int64) element {
	const listHeader = 12
	h := header(from, at)
	name := string(h[:4])
	size := uint64(binary.LittleEndian.Uint32(h[4:]))
	beginsFile := name == "RIFF" && string(h[8:listHeader]) == "AVI "
	lacksSize := size == 0 || size == math.MaxUint32 // its writer could not go back
	switch {
	case lacksSize && (name == "RIFF" || (name == "LIST" && r.isInside)):
		r.isInside = true
		return element{size: listHeader}.firstIf(beginsFile)
	case slices.Contains([]string{"RIFF", "JUNK", "idx1"}, name):
		return sized(8, size+size&1).firstIf(beginsFile)
	case r.isInside && innerChunk.MatchString(name):
		e := sized(8, size+size&1)
		e.isDoubtful = size >= leastTextSize
		return e
	}
	return element{}
}

// leastTextSize is the least that four characters of text make as a size, and far more than a frame has.
const leastTextSize = '\t' << 24

// asf is a row of objects, each with a GUID and a size.
type asf struct{}

// asfObjects are how the GUIDs of the header, the data and the four kinds of index begin.
var asfObjects = []uint32{0x75B22630, 0x75B22636, 0x33000890, 0xD6E229D3, 0xFEB103F8, 0x3CB73FD0}

func (asf) measure(from source, at int64) element {
	const guid = 16
	h := header(from, at)
	size := binary.LittleEndian.Uint64(h[guid:])
	switch {
	case !slices.Contains(asfObjects, binary.LittleEndian.Uint32(h[:])):
		return element{}
	case size == 0: // it was broadcast
		return element{size: endless}
	}
	return sized(0, size).firstIf(string(h[:len(asfHeader)]) == asfHeader)
}

// mxf is a row of KLV items (SMPTE ST 377-1).
type mxf struct{}

func (mxf) measure(from source, at int64) element {
	const key, longForm, longest = 16, 0x80, 8
	h := header(from, at)
	first := int(h[key])
	beginsFile := string(h[:len(mxfHeader)]) == mxfHeader
	switch {
	case string(h[:len(smpteKey)]) != smpteKey || first > longForm+longest:
		return element{}
	case first < longForm:
		return sized(key+1, uint64(first)).firstIf(beginsFile)
	}
	length := h[key+1:][:first-longForm]
	return sized(key+1+len(length), bigEndian(length)).firstIf(beginsFile)
}

func bigEndian(data []byte) (n uint64) {
	for _, b := range data {
		n = n<<8 | uint64(b)
	}
	return n
}

// flv is a header and a row of tags, each followed by its size.
type flv struct{}

func (flv) measure(from source, at int64) element {
	const (
		tagHeader, sizeField = 11, 4
		audio, video, script = 8, 9, 18
		typeBits             = 0x1F
	)
	h := header(from, at)
	if string(h[:3]) == "FLV" {
		return sized(sizeField, bigEndian(h[5:9])).firstIf(true)
	}
	streamID := bigEndian(h[8:tagHeader])
	if kind := h[0] & typeBits; streamID != 0 || (kind != audio && kind != video && kind != script) {
		return element{}
	}
	return sized(tagHeader+sizeField, bigEndian(h[1:4]))
}

// programStream is a row of pack headers and PES packets (H.222.0 2.5.3).
type programStream struct{}

func (programStream) measure(from source, at int64) element {
	const (
		endCode, packCode                  = 0xB9, 0xBA
		pesHeader, packHeader, mpeg1Header = 6, 14, 12
	)
	h := header(from, at)
	switch code := h[len(startCode)]; {
	case string(h[:len(startCode)]) != startCode || code < endCode:
		return element{}
	case code == endCode:
		return element{size: int64(len(packStart))}
	case code > packCode:
		return sized(pesHeader, bigEndian(h[4:pesHeader]))
	case h[4]>>6 == 1:
		stuffing := h[packHeader-1] & 7
		return sized(packHeader, uint64(stuffing))
	}
	return element{size: mpeg1Header}
}

func (programStream) find(data []byte) int { return bytes.Index(data, []byte(packStart)) }

// transportStream is a row of packets of one size, which may have some bytes before their sync byte.
type transportStream struct{ size, prefix int }

func (t transportStream) measure(from source, at int64) element {
	data := from.peek(at, t.prefix+t.size+1)
	if !t.isSynced(data, 0) && !t.isSynced(data, t.size) { // if only the second is, the first is damaged
		return element{}
	}
	return element{size: int64(t.size)}
}

func (t transportStream) isSynced(data []byte, packet int) bool {
	return packet+t.prefix < len(data) && data[packet+t.prefix] == syncByte
}

func (t transportStream) find(data []byte) int {
	for at := range data {
		if t.isSynced(data, at) && t.isSynced(data, at+t.size) && t.isSynced(data, at+2*t.size) {
			return at
		}
	}
	return nowhere
}
