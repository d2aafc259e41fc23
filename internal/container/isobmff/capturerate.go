package isobmff

import (
	"encoding/binary"
	"math"
	"strconv"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// readCaptureRate adds Android's tag to the file's. Android puts it in moov/meta, and FFmpeg in moov/udta/meta.
func (f *File) readCaptureRate() {
	userData := openCopy(f.moov.Find("udta"), 0)
	const fullBox = 4 // bytes of version and flags
	for _, meta := range []*box.Box{f.moov.Find("meta"), openCopy(userData.Find("meta"), fullBox)} {
		if value := keyedValue(meta, container.CaptureRateTag); value != "" {
			f.info.Tags[container.CaptureRateTag] = value
		}
	}
}

// openCopy opens a box that must be written back as it is. It returns nil if that is missing or malformed.
func openCopy(b *box.Box, fields int) *box.Box {
	if b == nil {
		return nil
	}
	opened := box.New(b.Type, b.Data)
	if opened.Open(fields) != nil {
		return nil
	}
	return opened
}

// keyedValue returns a short text or a number of QuickTime's metadata, or "". An item's type is its key's number.
func keyedValue(meta *box.Box, name string) string {
	const keysFields = 8 // version, flags and a count
	keys := openCopy(meta.Find("keys"), keysFields)
	if keys == nil {
		return ""
	}
	for i, key := range keys.Children {
		if string(key.Data) != name {
			continue
		}
		number := box.Type(binary.BigEndian.AppendUint32(nil, uint32(i+1)))
		item := openCopy(meta.Find("ilst"), 0).Find(number)
		return textOf(openCopy(item, 0).Find("data"))
	}
	return ""
}

func textOf(data *box.Box) string {
	const (
		fields                             = 8  // a type and a locale
		maxText                            = 32 // bytes, more than any number needs
		textType, float32Type, float64Type = 1, 23, 24
	)
	if data == nil || len(data.Data) < fields {
		return ""
	}
	order := binary.BigEndian
	switch kind, value := order.Uint32(data.Data), data.Data[fields:]; {
	case kind == textType && len(value) <= maxText:
		return string(value)
	case kind == float32Type && len(value) == 4:
		return strconv.FormatFloat(float64(math.Float32frombits(order.Uint32(value))), 'g', -1, 32)
	case kind == float64Type && len(value) == 8:
		return strconv.FormatFloat(math.Float64frombits(order.Uint64(value)), 'g', -1, 64)
	}
	return ""
}
