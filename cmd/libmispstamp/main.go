// Command libmispstamp is the Go half of the libavcodec bitstream filter misp_stamp. It is built as a C archive, and
// the C half in cgo/filter calls it.
package main

// #cgo pkg-config: libavcodec libavutil
// #include <stdlib.h>
// #include "host.h"
import "C"

import (
	"runtime/cgo"
	"sync"
	"unsafe"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/cmd/internal/bsf"
	"github.com/mispstamp/mispstamp/internal/provenance/trace"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

func main() {}

// instance is one use of the filter. FFmpeg calls it from one thread at a time.
type instance struct {
	context *C.AVBSFContext
	filter  *bsf.Filter
	packet  astiav.Packet
}

var prepareHost = sync.OnceFunc(func() {
	shim.LeaveLogAlone()
	C.host_share_signals()
})

func (in *instance) log(level C.int, line string) {
	text := C.CString(line)
	defer C.free(unsafe.Pointer(text))
	C.host_log(in.context, level, text)
}

// code logs an error, and returns its AVERROR. Failures are AVERROR_EXTERNAL, at which the patched ffmpeg stops.
func (in *instance) code(err error) C.int {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, bsf.ErrAgain):
		return C.int(astiav.ErrEagain)
	case errors.Is(err, bsf.ErrEnd):
		return C.int(astiav.ErrEof)
	}
	in.log(C.AV_LOG_ERROR, err.Error())
	return C.int(astiav.ErrExternal)
}

func instanceOf(handle C.uintptr_t) *instance {
	in, _ := cgo.Handle(handle).Value().(*instance)
	return in
}

func rational(r C.AVRational) stamp.Rational {
	return stamp.Rational{Num: int64(r.num), Den: int64(r.den)}
}

// options returns the options that the user has set.
func options(object unsafe.Pointer) map[string]string {
	set := map[string]string{}
	for option := C.av_opt_next(object, nil); option != nil; option = C.av_opt_next(object, option) {
		var value *C.uint8_t
		if C.av_opt_is_set_to_default(object, option) == 0 && C.av_opt_get(object, option.name, 0, &value) >= 0 {
			set[C.GoString(option.name)] = C.GoString((*C.char)(unsafe.Pointer(value)))
			C.av_free(unsafe.Pointer(value))
		}
	}
	return set
}

func describe(parameters *C.AVCodecParameters) track.Stream {
	stream := track.Stream{Extradata: C.GoBytes(unsafe.Pointer(parameters.extradata), parameters.extradata_size)}
	if rate := rational(parameters.framerate); rate.IsKnown() {
		stream.Rate = rate.Reduced()
	}
	stream.Codec, _ = astiavbsf.Codec(astiav.CodecID(parameters.codec_id))
	return stream
}

var inputs bsf.Inputs

//export hostExpect
func hostExpect(filters *C.char) {
	prepareHost()
	inputs.Expect(C.GoString(filters))
}

//export hostNote
func hostNote(file C.int, url *C.char, stream C.int, parameters *C.AVCodecParameters, packet *C.AVPacket) C.uint64_t {
	var wrapper astiav.Packet
	return C.uint64_t(inputs.Note(bsf.StreamID{File: int(file), Stream: int(stream)}, func() (string, track.Stream) {
		return C.GoString(url), describe(parameters)
	}, astiavbsf.View(shim.Wrap(&wrapper, unsafe.Pointer(packet)))))
}

//export misp_stamp_open
func misp_stamp_open(context *C.AVBSFContext, handle *C.uintptr_t) C.int {
	prepareHost()
	in := &instance{context: context}
	stream := describe(context.par_in)
	stream.TimeBase = rational(context.time_base_in)
	var err error
	in.filter, err = inputs.Open(stream, options(context.priv_data), func(line string) {
		in.log(C.AV_LOG_WARNING, line)
	})
	if err != nil {
		return in.code(err)
	}
	if name := C.host_mixing_filter(); name != nil {
		in.filter.WarnOfMixing(C.GoString(name))
	}
	*handle = C.uintptr_t(cgo.NewHandle(in))
	return setExtradata(context.par_out, in.filter.Extradata())
}

func setExtradata(parameters *C.AVCodecParameters, extradata []byte) C.int {
	if len(extradata) == 0 {
		return 0
	}
	room := C.av_mallocz(C.size_t(len(extradata) + C.AV_INPUT_BUFFER_PADDING_SIZE))
	if room == nil {
		return -C.ENOMEM
	}
	copy(unsafe.Slice((*byte)(room), len(extradata)), extradata)
	C.av_free(unsafe.Pointer(parameters.extradata))
	parameters.extradata = (*C.uint8_t)(room)
	parameters.extradata_size = C.int(len(extradata))
	return 0
}

//export misp_stamp_send
func misp_stamp_send(handle C.uintptr_t, packet *C.AVPacket) C.int {
	in := instanceOf(handle)
	return in.code(in.filter.Send(shim.Wrap(&in.packet, unsafe.Pointer(packet)), trace.Origin(C.host_origin(packet))))
}

//export misp_stamp_receive
func misp_stamp_receive(handle C.uintptr_t, packet *C.AVPacket) C.int {
	in := instanceOf(handle)
	return in.code(in.filter.Receive(shim.Wrap(&in.packet, unsafe.Pointer(packet))))
}

//export misp_stamp_flush
func misp_stamp_flush(handle C.uintptr_t) { instanceOf(handle).filter.Reset() }

//export misp_stamp_close
func misp_stamp_close(handle C.uintptr_t) {
	in := instanceOf(handle)
	in.code(in.filter.Close())
	cgo.Handle(handle).Delete()
}
