package cli_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"sync"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// listens waits until the program has bound an address. It asks Linux, because a probe would use up a listener.
func listens(t *testing.T, b *clitest.Background, network, address string) {
	t.Helper()
	parsed, err := net.ResolveTCPAddr("tcp", address)
	clitest.Must(t, err)
	entry := fmt.Appendf(nil, ": %08X:%04X 00000000:0000", binary.NativeEndian.Uint32(parsed.IP.To4()), parsed.Port)
	b.Until(t, "it listens", func() bool { return bytes.Contains(oracle.Read(t, "/proc/net/"+network), entry) })
}

// freeAddress returns a loopback address whose port nothing uses.
func freeAddress(t *testing.T, network string) string {
	t.Helper()
	if network == "udp" {
		socket, err := net.ListenPacket(network, "127.0.0.1:0")
		clitest.Must(t, err)
		defer socket.Close()
		return socket.LocalAddr().String()
	}
	listener, err := net.Listen(network, "127.0.0.1:0")
	clitest.Must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// serve sends data to the first that connects to the URL it returns, and then hangs up or falls silent.
func serve(t *testing.T, data []byte, hangUp bool) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	clitest.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		connection, err := listener.Accept()
		if err != nil {
			return
		}
		defer connection.Close()
		if _, err := connection.Write(data); err == nil && !hangUp {
			<-t.Context().Done()
		}
	}()
	return "tcp://" + listener.Addr().String()
}

// receive gathers the datagrams sent to the URL it returns, and fails the test if any is not of up to seven whole
// packets.
func receive(t *testing.T) (url string, received *clitest.Capture) {
	t.Helper()
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	clitest.Must(t, err)
	received = &clitest.Capture{}
	var reader sync.WaitGroup
	reader.Go(func() {
		const full = 7 * oracle.PacketSize
		buffer := make([]byte, 1<<16)
		for {
			n, _, err := socket.ReadFrom(buffer)
			if err != nil {
				return
			}
			if n == 0 || n > full || n%oracle.PacketSize != 0 || buffer[0] != 0x47 {
				t.Errorf("a datagram of %d bytes, from %#x on", n, buffer[0])
			}
			_, _ = received.Write(buffer[:n])
		}
	})
	t.Cleanup(func() {
		_ = socket.Close()
		reader.Wait()
	})
	return "udp://" + socket.LocalAddr().String() + "?localaddr=127.0.0.1", received
}
