package clitest

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// Listens waits until the program has bound an address. It asks Linux, because a probe would use up a listener.
func (b *Background) Listens(t *testing.T, network, address string) {
	t.Helper()
	parsed, err := net.ResolveTCPAddr("tcp", address)
	Must(t, err)
	entry := fmt.Appendf(nil, ": %08X:%04X 00000000:0000", binary.NativeEndian.Uint32(parsed.IP.To4()), parsed.Port)
	b.Until(t, "it listens", func() bool { return bytes.Contains(oracle.Read(t, "/proc/net/"+network), entry) })
}

// FreeAddress returns a loopback address whose port nothing uses.
func FreeAddress(t *testing.T, network string) string {
	t.Helper()
	if network == "udp" {
		socket, err := net.ListenPacket(network, "127.0.0.1:0")
		Must(t, err)
		defer socket.Close()
		return socket.LocalAddr().String()
	}
	listener, err := net.Listen(network, "127.0.0.1:0")
	Must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}
