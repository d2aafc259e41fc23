package outline

import "bytes"

const (
	// maxEBMLHeader bounds the element that begins a document. It has some forty bytes.
	maxEBMLHeader = 1 << 10
	// maxDescription bounds the Info and the Tracks that are compared. A track with a long CodecPrivate has some
	// kilobytes.
	maxDescription = 1 << 20
)

// matroska is documents, each an EBML header and a Segment. It goes into each Segment, and into a Cluster whose size is
// unknown, since only its children tell where that ends.
type matroska struct {
	chain         Chain
	isInCluster   bool
	segmentEnd    int64 // as stated, or zero
	hasLaterStart bool  // the latest document is not the first
}

// MayBeChained reports whether a Matroska file may have more than its first document.
func MayBeChained(head []byte, size int64) bool {
	ebml, ok := parseEBML(head)
	at := ebml.length + ebml.payload
	if !ok || at > int64(len(head)) {
		return false
	}
	segment, ok := parseEBML(head[at:])
	return !ok || segment.id != idSegment || at+segment.length+segment.payload < size
}

func peekEBML(from source, at int64) (ebmlHeader, bool) {
	var padded [maxIDLength + maxSizeLength]byte
	copy(padded[:], from.peek(at, len(padded)))
	return parseEBML(padded[:])
}

func (m *matroska) measure(from source, at int64) element {
	h, ok := peekEBML(from, at)
	size := h.length + h.payload
	isInSegment := at < m.segmentEnd
	switch {
	case !ok:
	case h.id == idEBML:
		return m.beginDocument(from, at, h)
	case h.id == idCluster && h.payload == unknownSize:
		m.isInCluster = true
		return element{size: h.length}
	case h.payload == unknownSize || (isInSegment && at+size > m.segmentEnd):
	case isOfSegment(h.id):
		m.isInCluster = false
		m.note(from, at, h)
		return element{size: size}
	case h.id == idVoid || h.id == idCRC || (m.isInCluster && isOfCluster(h.id)):
		return element{size: size, isDoubtful: !isInSegment && m.segmentEnd > 0}
	case isInSegment: // of a later version
		return element{size: size}
	}
	return element{size: m.segmentEnd - at} // FFmpeg tells of damage in a Segment
}

func isOfSegment(id uint64) bool {
	switch id {
	case idSeekHead, idInfo, idTracks, idCluster, idCues, idAttachments, idChapters, idTags:
		return true
	}
	return false
}

func isOfCluster(id uint64) bool {
	switch id {
	case idTimestamp, idSilentTracks, idPosition, idPrevSize, idSimpleBlock, idBlockGroup, idEncryptedBlock:
		return true
	}
	return false
}

// beginDocument measures an EBML header together with the header of its Segment.
func (m *matroska) beginDocument(from source, at int64, ebml ebmlHeader) element {
	if ebml.payload == unknownSize || ebml.payload > maxEBMLHeader {
		return element{}
	}
	size := ebml.length + ebml.payload
	segment, ok := peekEBML(from, at+size)
	for ok && segment.id == idVoid && segment.payload != unknownSize && size+segment.payload <= maxEBMLHeader {
		size += segment.length + segment.payload
		segment, ok = peekEBML(from, at+size)
	}
	if !ok || segment.id != idSegment {
		return element{size: size}
	}
	size += segment.length
	m.hasLaterStart = at > 0
	m.isInCluster = false
	m.segmentEnd = 0
	if segment.payload != unknownSize {
		m.segmentEnd = at + size + segment.payload
	}
	m.chain.begin(at, size, m.segmentEnd)
	return element{size: size}
}

// note shows the chain an element of a Segment.
func (m *matroska) note(from source, at int64, h ebmlHeader) {
	var payload []byte
	if (h.id == idInfo || h.id == idTracks) && h.payload <= maxDescription {
		payload = from.peek(at+h.length, int(h.payload))
	}
	isWhole := int64(len(payload)) == h.payload
	switch {
	case h.id == idInfo && isWhole:
		m.chain.noteInfo(payload, m.hasLaterStart)
	case h.id == idTracks && isWhole:
		m.chain.noteTracks(payload, m.hasLaterStart)
	case h.id == idTags && m.hasLaterStart:
		m.chain.HasTags = true
	case (h.id == idAttachments || h.id == idChapters) && m.hasLaterStart:
		m.chain.HasAttachmentsOrChapters = true
	}
}

func (*matroska) find(data []byte) int {
	cluster := bytes.Index(data, []byte("\x1F\x43\xB6\x75"))
	document := bytes.Index(data, []byte("\x1A\x45\xDF\xA3"))
	if cluster < 0 || document < 0 {
		return max(cluster, document)
	}
	return min(cluster, document)
}
