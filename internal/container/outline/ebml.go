package outline

import (
	"iter"
	"math/bits"
)

// The IDs of elements of EBML (RFC 8794) and of Matroska (RFC 9559).
const (
	idEBML    = 0x1A45DFA3
	idSegment = 0x18538067
	idVoid    = 0xEC
	idCRC     = 0xBF

	idSeekHead    = 0x114D9B74
	idInfo        = 0x1549A966
	idTracks      = 0x1654AE6B
	idCluster     = 0x1F43B675
	idCues        = 0x1C53BB6B
	idAttachments = 0x1941A469
	idChapters    = 0x1043A770
	idTags        = 0x1254C367

	idTimestamp      = 0xE7
	idSilentTracks   = 0x5854
	idPosition       = 0xA7
	idPrevSize       = 0xAB
	idSimpleBlock    = 0xA3
	idBlockGroup     = 0xA0
	idEncryptedBlock = 0xAF

	idTimestampScale = 0x2AD7B1
	idTrackEntry     = 0xAE
	idTrackNumber    = 0xD7
	idCodecID        = 0x86
	idCodecPrivate   = 0x63A2
)

// The most bytes that an element's ID and its size have.
const (
	maxIDLength   = 4
	maxSizeLength = 8
)

const unknownSize = -1

// ebmlHeader is what comes before the payload of an element.
type ebmlHeader struct {
	id      uint64
	length  int64 // of the header itself
	payload int64 // its size, or unknownSize
}

func parseEBML(data []byte) (h ebmlHeader, ok bool) {
	id := variableInteger(data, maxIDLength)
	size := variableInteger(data[len(id):], maxSizeLength)
	if id == nil || size == nil {
		return h, false
	}
	allOnes := uint64(1)<<(7*len(size)) - 1
	h = ebmlHeader{id: bigEndian(id), length: int64(len(id) + len(size)), payload: int64(bigEndian(size) & allOnes)}
	if h.payload == int64(allOnes) {
		h.payload = unknownSize
	}
	return h, true
}

// variableInteger returns the bytes of the one that data begins with, or nil.
func variableInteger(data []byte, most int) []byte {
	if len(data) == 0 {
		return nil
	}
	length := bits.LeadingZeros8(data[0]) + 1
	if length > min(most, len(data)) {
		return nil
	}
	return data[:length]
}

// children gives the ID and the payload of each element in a payload, as far as they are whole.
func children(payload []byte) iter.Seq2[uint64, []byte] {
	return func(yield func(uint64, []byte) bool) {
		for rest := payload; ; {
			h, ok := parseEBML(rest)
			end := h.length + h.payload
			if !ok || h.payload == unknownSize || end > int64(len(rest)) || !yield(h.id, rest[h.length:end]) {
				return
			}
			rest = rest[end:]
		}
	}
}

// child returns the payload of the first element in a payload that has an ID, or nil.
func child(payload []byte, wanted uint64) []byte {
	for id, data := range children(payload) {
		if id == wanted {
			return data
		}
	}
	return nil
}
