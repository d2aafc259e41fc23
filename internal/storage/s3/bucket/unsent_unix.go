//go:build linux || darwin

package bucket

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// mostUnsent is how much may wait in a socket without being on its way. The system would take megabytes at once, and a
// slow link would then look silent while those drain. It does not limit what is in flight, and so not the speed.
const mostUnsent = 64 << 10

func limitUnsent(_, _ string, connection syscall.RawConn) error {
	return connection.Control(func(socket uintptr) {
		// It works without, except that a very slow link needs a longer timeout.
		_ = unix.SetsockoptInt(int(socket), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, mostUnsent)
	})
}
