package bitstream

import (
	"bytes"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
)

// Limits on one packet, far above real use.
const (
	MaxPacketSize = 256 << 20 // an 8K intra frame has some 20 MB
	maxUnits      = 1 << 18   // nearly two for each macroblock of the largest picture that H.264 allows
	maxFindings   = 1024      // pictures and stamps together; a packet holds one or two of each
)

// syntax is what differs between the codecs.
type syntax interface {
	// isSlice reports whether a unit with this header holds slice data.
	isSlice(header []byte) bool
	// read takes the next unit of the packet. With start codes a slice's end is not known, and is the packet's.
	read(p *Parser, u unit)
	// finish follows the last unit that was read from the packet.
	finish(p *Parser)
}

// Parser reads the packets of one stream in decode order. It allocates nothing once its buffers have grown.
type Parser struct {
	codec    Codec
	syntax   syntax
	declared framing
	proven   framing // that of the latest packet with a picture
	cvs      int64   // see [Picture.Epoch]

	data     []byte
	framing  framing
	contents Contents
	units    int    // read so far
	placed   int    // messages that belong to a picture
	orphans  bool   // slices came that belong to no picture
	arena    []byte // backs the edits in contents
	raw      []byte // the unescaped SEI unit in hand
	timing   []byte // the payload of the picture timing message that awaits its picture

	recovers     bool         // the picture to come has a recovery point
	timecodeSite timecodeSite // of the picture to come
	timecode     []byte       // the payload of its time code message
	lastTimecode stamp.Timecode
	configuring  bool // the units are extradata, which may come from anywhere in the stream
	preparing    bool // see [Parser.PrepareLabels]
	failure      error
}

// NewParser returns a parser for a stream with the given extradata: an avcC or hvcC record, headers with start
// codes, or nothing.
func NewParser(codec Codec, extradata []byte) (*Parser, error) {
	p := &Parser{codec: codec}
	switch codec {
	case MPEG2:
		p.syntax = &mpeg2Syntax{}
	case H264:
		p.syntax = &h264Syntax{}
	case H265:
		p.syntax = &h265Syntax{}
	case Other:
		p.syntax = otherSyntax{}
	default:
		return nil, errors.New("ST 0604 stamps exist only for MPEG-2, H.264 and H.265")
	}
	p.Configure(extradata)
	return p, nil
}

// Configure takes new extradata, which applies from the next packet on.
func (p *Parser) Configure(extradata []byte) {
	if len(extradata) == 0 {
		return
	}
	record, isRecord := parseRecord(p.codec, extradata)
	p.declared = record.framing
	p.proven = record.framing
	p.configuring = true
	defer func() { p.configuring = false }()
	p.begin(extradata, startCodes)
	if isRecord {
		p.framing = recordFraming
	} else {
		p.readStartCodes(false)
	}
	for _, u := range record.units {
		p.read(u)
	}
	p.syntax.finish(p)
}

// Parse describes a packet of whole pictures. The result is valid until the next call.
//
// Where units are separated by start codes, as also in a [Bundle], only a search of the slice data finds what follows
// the first slice. Parse makes that search if thorough is set, and in Annex B in a first field, whose partner may share
// the packet.
func (p *Parser) Parse(data []byte, thorough bool) (*Contents, error) {
	if len(data) > MaxPacketSize {
		return nil, errTooLarge(int64(len(data)))
	}
	actual, ok := startCodes, true
	if p.codec == Other {
		data = nil
	}
	if p.codec != MPEG2 {
		actual, ok = p.declared.detect(data, p.proven)
	}
	p.begin(data, actual)
	switch {
	case !ok:
	case actual == startCodes:
		ok = p.readStartCodes(thorough)
	default:
		p.readLengths(thorough)
	}
	p.syntax.finish(p)
	if p.failure != nil {
		return nil, p.failure
	}
	if p.units > maxUnits {
		return nil, errors.Errorf("a packet has more NAL units or start codes than the limit of %d", maxUnits)
	}
	if p.full() {
		return nil, errors.Errorf("a packet has more pictures and stamps than the limit of %d", maxFindings)
	}
	p.placeLate()
	if c := &p.contents; len(c.Pictures) > 0 {
		p.proven = actual
	} else if isWiped(data) || ((!ok || p.orphans) && !allZero(data)) {
		c.Damaged = true
		c.Messages = c.Messages[:0]
		c.Preparations = nil
	}
	return &p.contents, nil
}

// isWiped reports whether a packet has only zeros, and more than the few that stand in for a frame that was skipped.
func isWiped(data []byte) bool {
	const standIn = 12 // bytes
	return len(data) > standIn && allZero(data)
}

func errTooLarge(size int64) error {
	return errors.Errorf("a frame has %d bytes, and the limit is %d MiB", size, MaxPacketSize>>20)
}

func (p *Parser) begin(data []byte, f framing) {
	p.data = data
	p.framing = f
	p.units = 0
	p.placed = 0
	p.orphans = false
	p.arena = p.arena[:0]
	p.forgetTiming()
	p.contents = Contents{
		Pictures:     p.contents.Pictures[:0],
		Messages:     p.contents.Messages[:0],
		Preparations: p.contents.Preparations[:0],
		Bundles:      p.contents.Bundles[:0],
	}
}

func (p *Parser) forgetTiming() {
	p.timing = p.timing[:0]
	p.timecode = p.timecode[:0]
	p.timecodeSite = timecodeSite{}
	p.recovers = false
}

// full reports whether the packet is past a limit, so that reading more of it is of no use.
func (p *Parser) full() bool {
	return p.units > maxUnits || len(p.contents.Pictures)+len(p.contents.Messages) > maxFindings
}

func (p *Parser) read(u unit) {
	if u.end-u.body >= p.codec.headerSize() {
		p.units++
		p.syntax.read(p, u)
	}
}

func (p *Parser) readLengths(thorough bool) {
	size := int(p.framing)
	for at := 0; at+size <= len(p.data) && !p.full(); {
		end := at + size + int(p.framing.length(p.data[at:]))
		p.readBundled(unit{start: at, body: at + size, end: end, next: end}, thorough)
		at = end
	}
}

func (p *Parser) readStartCodes(thorough bool) (found bool) {
	data := p.data
	for at := findStartCode(data, 0); len(data)-at >= len(startCode)+p.codec.headerSize() && !p.full(); found = true {
		u := unit{start: at, body: at + len(startCode), end: len(data), next: len(data)}
		if p.syntax.isSlice(data[u.body:]) {
			p.read(u)
			if last := p.lastPicture(); !thorough && last != nil && (!last.Field || last.Second) {
				return true
			}
			at = findStartCode(data, u.body)
			continue
		}
		u.next = findStartCode(data, u.body+1)
		u.end = u.next
		if p.codec != MPEG2 { // its units have no stop bit, and so may end in zeros
			u.end = u.body + len(bytes.TrimRight(data[u.body:u.next], "\x00"))
		}
		p.read(u)
		at = u.next
	}
	return found
}

func (p *Parser) lastPicture() *Picture {
	if n := len(p.contents.Pictures); n > 0 {
		return &p.contents.Pictures[n-1]
	}
	return nil
}

// addPicture notes a picture whose stamp belongs at offset, and gives it the messages that came before it.
func (p *Parser) addPicture(picture Picture, offset int, temporalID byte) {
	picture.Epoch = p.cvs
	picture.timecodeSite = p.timecodeSite
	picture.Recovers = p.recovers
	picture.site = site{offset: offset, codec: p.codec, framing: p.framing, temporalID: temporalID}
	c := &p.contents
	for ; p.placed < len(c.Messages); p.placed++ {
		m := &c.Messages[p.placed]
		m.Picture = len(c.Pictures)
		if m.temporalID != temporalID {
			m.Faults |= Misplaced
		}
	}
	c.Pictures = append(c.Pictures, picture)
	p.forgetTiming()
}

// markEarly notes that the messages which await their picture came too soon.
func (p *Parser) markEarly() {
	for i := p.placed; i < len(p.contents.Messages); i++ {
		p.contents.Messages[i].Faults |= Misplaced
	}
}

// placeLate gives the messages that await a picture to the one that has already begun.
func (p *Parser) placeLate() {
	p.markEarly()
	for c := &p.contents; p.placed < len(c.Messages); p.placed++ {
		c.Messages[p.placed].Picture = len(c.Pictures) - 1
	}
}

// x265UUID is what x265 puts before the user data that it is asked to pass on.
const x265UUID = "\x2c\xa2\xde\x09\xb5\x17\x47\xdb\xbb\x55\xa4\xfe\x7f\xc2\xfc\x4e"

// recognise reports whether user data is a stamp, and describes it.
func recognise(codec Codec, userData []byte) (m Message, ok bool) {
	userData, wrapped := bytes.CutPrefix(userData, []byte(x265UUID))
	id, ok := stamp.Identify(userData)
	if !ok {
		return m, false
	}
	var err error
	if m.Stamp, err = stamp.ParseMessage(userData); err != nil {
		m.Faults |= Malformed
	}
	if own, _ := codec.Identifier(id.Unit()); wrapped {
		m.Faults |= Wrapped
	} else if own != id {
		m.Faults |= WrongIdentifier
	}
	return m, true
}
