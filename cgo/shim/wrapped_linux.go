package shim

// #cgo LDFLAGS: -Wl,--wrap=ffurl_open_whitelist -Wl,--wrap=avpriv_mpegts_parse_packet -Wl,--wrap=srt_close
// #cgo LDFLAGS: -Wl,--wrap=av_parser_parse2 -Wl,--wrap=ff_rtp_parse_packet -Wl,--wrap=srt_epoll_add_usock
// #cgo LDFLAGS: -Wl,--wrap=av_get_packet
// int shim_sees_connections(void);
import "C"

// IsWrapped reports whether the linker has put our functions in the way of FFmpeg's, as [Watch.SetTLS],
// [Watch.DivertTransport], [Watch.LimitFrames] and [Watch.TakeReports] need.
func IsWrapped() bool { return C.shim_sees_connections() != 0 }
