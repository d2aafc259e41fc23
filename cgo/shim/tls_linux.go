package shim

// #cgo LDFLAGS: -Wl,--wrap=ffurl_open_whitelist
// int shim_sees_connections(void);
import "C"

// ReachesAllTLS reports whether [Watch.SetTLS] has any effect.
func ReachesAllTLS() bool { return C.shim_sees_connections() != 0 }
