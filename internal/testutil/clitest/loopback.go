package clitest

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// Listens waits until the program has bound an address.
func (b *Background) Listens(t *testing.T, network, address string) {
	t.Helper()
	b.Until(t, "it listens", func() bool { return IsBound(t, network, address) })
}

// IsBound reports whether any program listens at an address. It asks Linux, because a probe would use up a listener.
func IsBound(t *testing.T, network, address string) bool {
	t.Helper()
	parsed, err := net.ResolveTCPAddr("tcp", address)
	Must(t, err)
	entry := fmt.Appendf(nil, ": %08X:%04X 00000000:0000", binary.NativeEndian.Uint32(parsed.IP.To4()), parsed.Port)
	return bytes.Contains(oracle.Read(t, "/proc/net/"+network), entry)
}

// The ports that tests are lent. They lie below those that Linux gives to a socket which names none, so no other
// program comes by one while its test has not bound it yet, or has let it go for an outage.
const (
	firstPort = 20000
	portPairs = 6000
)

// FreeAddress returns a loopback address whose port is the test's own until it ends. So is the next, for RTCP.
func FreeAddress(t *testing.T, network string) string {
	t.Helper()
	for range portPairs {
		port := firstPort + 2*rand.IntN(portPairs)
		// A name in Linux's abstract namespace is a lock between test programs that no crash leaves behind.
		lock, err := net.Listen("unix", fmt.Sprint("@mispstamp-test-port-", port))
		if err != nil {
			continue
		}
		t.Cleanup(func() { _ = lock.Close() })
		if isFree(network, port) && isFree(network, port+1) {
			return loopback(port)
		}
	}
	t.Fatal("no port is free")
	return ""
}

func loopback(port int) string { return fmt.Sprint("127.0.0.1:", port) }

func isFree(network string, port int) bool {
	var socket io.Closer
	var err error
	if network == "udp" {
		socket, err = net.ListenPacket(network, loopback(port))
	} else {
		socket, err = net.Listen(network, loopback(port))
	}
	return err == nil && socket.Close() == nil
}
