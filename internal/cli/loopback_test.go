package cli_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/mispstamp/mispstamp/internal/witness"
)

// capture gathers output while a test looks at it.
type capture struct {
	mutex sync.Mutex
	data  []byte
}

func (c *capture) Write(data []byte) (int, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.data = append(c.data, data...)
	return len(data), nil
}

func (c *capture) bytes() []byte {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.data
}

// background is a program that runs beside a test, and ends with it at the latest.
type background struct {
	*exec.Cmd
	stdout, stderr capture
	ended          chan struct{}
}

// launch starts a command line, which is split at spaces, with more arguments after it.
func launch(t *testing.T, line string, more ...string) *background {
	t.Helper()
	args := append(strings.Fields(line), more...)
	b := &background{Cmd: exec.CommandContext(t.Context(), args[0], args[1:]...), ended: make(chan struct{})}
	b.Stdout, b.Stderr, b.Dir = &b.stdout, &b.stderr, witness.Root()
	must(t, b.Start())
	go func() {
		_ = b.Wait() // exits tells
		close(b.ended)
	}()
	t.Cleanup(func() { <-b.ended })
	return b
}

func (b *background) hasEnded() bool {
	select {
	case <-b.ended:
		return true
	default:
		return false
	}
}

// until waits for a condition, which must come about while the program runs.
func (b *background) until(t *testing.T, what string, condition func() bool) {
	t.Helper()
	eventually(t, what, func() bool { return b.hasEnded() || condition() })
	if !condition() {
		t.Fatalf("%v ended before %s: %s", b.Args, what, b.stderr.bytes())
	}
}

// exits waits for the program's end, and checks its status and words.
func (b *background) exits(t *testing.T, status int, words string) {
	t.Helper()
	eventually(t, "it ends", b.hasEnded)
	if b.ProcessState.ExitCode() != status || !bytes.Contains(b.stderr.bytes(), []byte(words)) {
		t.Fatalf("%v: %s; want status %d and %q", b.ProcessState, b.stderr.bytes(), status, words)
	}
}

// listens waits until the program has bound an address. It asks Linux, because a probe would use up a listener.
func (b *background) listens(t *testing.T, network, address string) {
	t.Helper()
	parsed, err := net.ResolveTCPAddr("tcp", address)
	must(t, err)
	entry := fmt.Appendf(nil, ": %08X:%04X 00000000:0000", binary.NativeEndian.Uint32(parsed.IP.To4()), parsed.Port)
	b.until(t, "it listens", func() bool { return bytes.Contains(witness.Read(t, "/proc/net/"+network), entry) })
}

// freeAddress returns a loopback address whose port nothing uses.
func freeAddress(t *testing.T, network string) string {
	t.Helper()
	if network == "udp" {
		socket, err := net.ListenPacket(network, "127.0.0.1:0")
		must(t, err)
		defer socket.Close()
		return socket.LocalAddr().String()
	}
	listener, err := net.Listen(network, "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// serve sends data to the first that connects to the URL it returns, and then hangs up or falls silent.
func serve(t *testing.T, data []byte, hangUp bool) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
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

// receive gathers the datagrams sent to the URL it returns, and fails the test if any but the last is not of seven
// whole packets.
func receive(t *testing.T) (url string, received *capture) {
	t.Helper()
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(t, err)
	received = &capture{}
	var reader sync.WaitGroup
	reader.Go(func() {
		const full = 7 * witness.PacketSize
		buffer := make([]byte, 1<<16)
		for previous := full; ; {
			n, _, err := socket.ReadFrom(buffer)
			if err != nil {
				return
			}
			if previous != full || n == 0 || n > full || n%witness.PacketSize != 0 || buffer[0] != 0x47 {
				t.Errorf("a datagram of %d bytes, from %#x on, follows one of %d", n, buffer[0], previous)
			}
			previous, _ = received.Write(buffer[:n])
		}
	})
	t.Cleanup(func() {
		_ = socket.Close()
		reader.Wait()
	})
	return "udp://" + socket.LocalAddr().String() + "?localaddr=127.0.0.1", received
}
