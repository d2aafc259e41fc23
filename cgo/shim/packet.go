package shim

// #include "shim.h"
import "C"

import (
	"unsafe"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/pkg/errors"
)

// Bytes returns a packet's own bytes, which are valid until the packet changes.
func Bytes(p *astiav.Packet) []byte {
	c := cPacket(p)
	return unsafe.Slice((*byte)(c.data), c.size)
}

// Fill gives an empty packet a copy of data, with the padding that FFmpeg assumes.
func Fill(p *astiav.Packet, data []byte) error {
	err := check(C.av_new_packet(cPacket(p), C.int(len(data))))
	copy(Bytes(p), data)
	return err
}

// Edit applies edits to a packet. It copies the bytes once, into a buffer with the padding that FFmpeg assumes, and
// leaves the old buffer as it is for whoever shares it.
func Edit(p *astiav.Packet, edits bitstream.Edits) error {
	if len(edits) == 0 {
		return nil
	}
	before := Bytes(p)
	old := C.shim_packet_renew(cPacket(p), C.int(len(before)+edits.Growth()))
	if old == nil {
		return errors.WithStack(ErrNoMemory)
	}
	edits.Apply(Bytes(p)[:0], before)
	C.shim_buffer_release(old)
	return nil
}

// Swap exchanges the contents of two packets.
func Swap(a, b *astiav.Packet) { *cPacket(a), *cPacket(b) = *cPacket(b), *cPacket(a) }

// SideData is a kind of side data of a packet or a stream.
type SideData C.enum_AVPacketSideDataType

// The kinds that matter to a remux.
const (
	NewExtradata   SideData = C.AV_PKT_DATA_NEW_EXTRADATA
	PESStreamID    SideData = C.AV_PKT_DATA_MPEGTS_STREAM_ID
	Encryption     SideData = C.AV_PKT_DATA_ENCRYPTION_INFO
	EncryptionInit SideData = C.AV_PKT_DATA_ENCRYPTION_INIT_INFO
	DolbyVision    SideData = C.AV_PKT_DATA_DOVI_CONF
	DisplayMatrix  SideData = C.AV_PKT_DATA_DISPLAYMATRIX
	BlockAddition  SideData = C.AV_PKT_DATA_MATROSKA_BLOCKADDITIONAL
	CueSettings    SideData = C.AV_PKT_DATA_WEBVTT_SETTINGS
	CueIdentifier  SideData = C.AV_PKT_DATA_WEBVTT_IDENTIFIER
	Spherical      SideData = C.AV_PKT_DATA_SPHERICAL
)

// OfPacket returns the packet's own side data of this kind, or nil.
func (kind SideData) OfPacket(p *astiav.Packet) []byte {
	c := cPacket(p)
	return kind.among(unsafe.Slice(c.side_data, c.side_data_elems))
}

// OfStream returns the stream's own side data of this kind, or nil.
func (kind SideData) OfStream(s *astiav.Stream) []byte {
	c := cStream(s).codecpar
	return kind.among(unsafe.Slice(c.coded_side_data, c.nb_coded_side_data))
}

func (kind SideData) among(list []C.AVPacketSideData) []byte {
	for i := range list {
		if SideData(list[i]._type) == kind {
			return unsafe.Slice((*byte)(list[i].data), list[i].size)
		}
	}
	return nil
}

// Wrap makes wrapper stand for an AVPacket that C code owns, and returns it, or nil for a null pointer.
func Wrap(wrapper *astiav.Packet, packet unsafe.Pointer) *astiav.Packet {
	if packet == nil {
		return nil
	}
	*(*unsafe.Pointer)(unsafe.Pointer(wrapper)) = packet
	return wrapper
}

// SetNewExtradata replaces the extradata that a packet announces.
func SetNewExtradata(p *astiav.Packet, extradata []byte) error { return NewExtradata.Set(p, extradata) }

// Set replaces a packet's side data of this kind.
func (kind SideData) Set(p *astiav.Packet, data []byte) error {
	room := C.av_packet_new_side_data(cPacket(p), C.enum_AVPacketSideDataType(kind), C.size_t(len(data)))
	if room == nil {
		return errors.WithStack(ErrNoMemory)
	}
	copy(unsafe.Slice((*byte)(room), len(data)), data)
	return nil
}
