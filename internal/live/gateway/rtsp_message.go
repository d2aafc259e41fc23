package gateway

import (
	"bufio"
	"encoding/binary"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/pkg/errors"
)

const (
	// packetSign begins a packet of media between the messages. A channel and a size follow (RFC 2326, 10.12).
	packetSign       = '$'
	packetHeaderSize = 4
	// maxLines and maxBody are far above what FFmpeg itself takes. A line is limited by the reader's buffer.
	maxLines = 1000
	maxBody  = 1 << 20
)

// message is a request or a reply of RTSP, or a packet.
type message struct {
	lines []string // the first line and the headers; a packet has none
	body  []byte
}

func (m *message) isPacket() bool { return len(m.lines) == 0 }

func readMessage(from *bufio.Reader) (*message, error) {
	m := &message{}
	for len(m.lines) < maxLines {
		if start, _ := from.Peek(1); m.isPacket() && len(start) > 0 && start[0] == packetSign {
			return readPacket(from)
		}
		data, err := from.ReadSlice('\n')
		if err != nil {
			return nil, errors.WithStack(err)
		}
		if line := strings.TrimRight(string(data), "\r\n"); line != "" {
			m.lines = append(m.lines, line)
		} else if !m.isPacket() {
			size, _ := strconv.Atoi(m.header("Content-Length")) // without one, it has no body
			return m, m.readBody(from, size)
		}
	}
	return nil, errors.New("a message of RTSP has too many headers")
}

func readPacket(from *bufio.Reader) (*message, error) {
	header, err := from.Peek(packetHeaderSize)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	m := &message{}
	return m, m.readBody(from, packetHeaderSize+int(binary.BigEndian.Uint16(header[2:])))
}

func (m *message) readBody(from io.Reader, size int) error {
	if size < 0 || size > maxBody {
		return errors.Errorf("a message of RTSP claims %d bytes", size)
	}
	m.body = make([]byte, size)
	_, err := io.ReadFull(from, m.body)
	return errors.WithStack(err)
}

// find returns the index of a header's line, or -1.
func (m *message) find(name string) int {
	return slices.IndexFunc(m.lines, func(line string) bool {
		own, _, isHeader := strings.Cut(line, ":")
		return isHeader && strings.EqualFold(own, name)
	})
}

func (m *message) header(name string) string {
	i := m.find(name)
	if i < 0 {
		return ""
	}
	_, value, _ := strings.Cut(m.lines[i], ":")
	return strings.TrimSpace(value)
}

func (m *message) setHeader(name, value string) {
	if i := m.find(name); i >= 0 {
		m.lines[i] = name + ": " + value
	} else {
		m.lines = append(m.lines, name+": "+value)
	}
}

func (m *message) bytes() []byte {
	if m.isPacket() {
		return m.body
	}
	return append([]byte(strings.Join(m.lines, "\r\n")+"\r\n\r\n"), m.body...)
}
