package cli_test

import (
	"net"
	"sync"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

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
