//go:build fastffmpeg

package shim

// #cgo LDFLAGS: -Wl,--wrap=av_crc -Wl,--wrap=ff_startcode_find_candidate_c
// #include <stddef.h>
// #include <stdint.h>
import "C"

import (
	"hash/crc32"
	"unsafe"
)

// shimCRC32 gives the same sums as av_crc. The Matroska muxer sums every cluster: FFmpeg 7.1 does so by table, which is
// half the time of a remux, and Go by the processor's own instructions. FFmpeg leaves the two inversions to its caller,
// so they are undone here.
//
//export shimCRC32
func shimCRC32(crc C.uint32_t, data *C.uint8_t, size C.size_t) C.uint32_t {
	return C.uint32_t(^crc32.Update(^uint32(crc), crc32.IEEETable, unsafe.Slice((*byte)(data), size)))
}
