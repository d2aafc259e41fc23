package shim

// #include "shim.h"
import "C"

import "github.com/asticode/go-astiav"

// LimitFrames makes [Watch.ReadFrame] and [Watch.FindStreamInfo] fail as soon as FFmpeg has gathered more than so many
// bytes of one frame.
func (w *Watch) LimitFrames(bytes int) { C.shim_watch_limit_frames(w.c, C.int(bytes)) }

// CountRead tells of bytes that a demuxer has been sent in another way than by a [Bridge], for the sake of that limit.
func (w *Watch) CountRead(bytes int) { C.shim_watch_count(w.c, C.int(bytes)) }

// IsOversize reports whether a frame has passed the limit. Nothing more can be read then.
func (w *Watch) IsOversize() bool { return C.shim_watch_oversize(w.c) != 0 }

// ReadFrame is FFmpeg's, within the limit.
func (w *Watch) ReadFrame(input *astiav.FormatContext, p *astiav.Packet) error {
	return check(C.shim_watch_read(w.c, cContext(input), cPacket(p)))
}

// FindStreamInfo is FFmpeg's, within the limit.
func (w *Watch) FindStreamInfo(input *astiav.FormatContext) error {
	return check(C.shim_watch_read(w.c, cContext(input), nil))
}
