package shim

// #cgo LDFLAGS: -Wl,--wrap=avpriv_mpegts_parse_packet -Wl,--wrap=ff_rtp_parse_packet
// __attribute__((weak)) int __real_ff_rtp_parse_packet();
// static int sees_rtp(void) { return __real_ff_rtp_parse_packet != 0; }
import "C"

// IsWrapped reports whether the linker has put our functions in the way of FFmpeg's, as [Watch.DivertTransport] and
// [Watch.TakeReports] need.
func IsWrapped() bool { return C.sees_rtp() != 0 }
