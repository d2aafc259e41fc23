// Package mpegps stands before libavformat's demuxer of MPEG program streams (ITU-T H.222.0, 2.5).
//
// That demuxer does not step over the stuffing of a pack header, but searches it for the next start code. CCTV
// recorders keep a frame counter there, which at times looks like one, and the frames behind it are then lost.
//
// It imports no other package of ours.
package mpegps

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
)

const (
	startCode = "\x00\x00\x01"
	packStart = startCode + "\xBA"
	packCode  = 0xBA

	pesHeader   = 6
	packHeader  = 14 // before its stuffing
	maxStuffing = 7

	// bufferSize is all that a reader holds. It is the longest PES packet, so that most are copied in one piece.
	bufferSize = 64 << 10
)

// Sniff reports whether the first bytes of a file have a pack header. A recorder's own header may come before it.
func Sniff(head []byte) bool {
	at := bytes.Index(head, []byte(packStart))
	return at >= 0 && packSize(head[at:]) > 0
}

// packSize returns the size of the MPEG-2 pack header that data begins with (2.5.3.3), or zero. Only a start code after
// it shows that it has as much stuffing as it says.
func packSize(data []byte) int {
	if len(data) < packHeader || data[4]>>6 != 1 {
		return 0
	}
	size := packHeader + int(data[packHeader-1]&maxStuffing)
	if !bytes.HasPrefix(data[min(size, len(data)):], []byte(startCode)) {
		return 0
	}
	return size
}

// NewReader returns a program stream with 0xFF for all the stuffing of its pack headers, and every other byte as it is.
// It is an [io.Seeker] if the stream is.
func NewReader(stream io.Reader) io.Reader {
	r := &reader{from: bufio.NewReaderSize(stream, bufferSize)}
	if file, ok := stream.(io.ReadSeeker); ok {
		return &seeker{reader: r, file: file}
	}
	return r
}

type reader struct {
	from *bufio.Reader
	left int   // bytes up to the next header
	err  error // that comes after what is buffered
}

// Read implements [io.Reader]. It waits for the stream only while it has nothing to give.
func (r *reader) Read(buffer []byte) (n int, err error) {
	const longestLook = packHeader + maxStuffing + len(startCode)
	for n < len(buffer) && (n == 0 || r.from.Buffered() >= longestLook) {
		if r.left == 0 {
			r.left = r.nextElement(longestLook)
		}
		if r.err != nil && r.from.Buffered() == 0 {
			return n, r.err
		}
		count, err := r.from.Read(buffer[n:min(n+r.left, len(buffer))])
		n += count
		r.left -= count
		if err != nil || count == 0 {
			return n, err
		}
	}
	return n, nil
}

// nextElement returns the size of the header, the packet or the junk that comes next, and clears any stuffing.
func (r *reader) nextElement(look int) int {
	if r.err == nil {
		_, r.err = r.from.Peek(look)
	}
	data, _ := r.from.Peek(r.from.Buffered()) // it cannot fail
	switch at := bytes.Index(data, []byte(startCode)); {
	case at < 0:
		return max(len(data)-len(startCode)+1, 1)
	case at > 0:
		return at
	case len(data) < pesHeader || data[len(startCode)] < packCode:
		return len(startCode)
	case data[len(startCode)] > packCode:
		return pesHeader + int(binary.BigEndian.Uint16(data[len(packStart):]))
	}
	size := packSize(data)
	for i := packHeader; i < size; i++ {
		data[i] = 0xFF
	}
	return max(size, len(packStart))
}

type seeker struct {
	*reader
	file io.ReadSeeker
}

// Seek implements [io.Seeker].
func (s *seeker) Seek(offset int64, whence int) (int64, error) {
	if whence == io.SeekCurrent {
		offset -= int64(s.from.Buffered())
	}
	position, err := s.file.Seek(offset, whence)
	if err == nil {
		s.from.Reset(s.file)
		s.left = 0
		s.err = nil
	}
	return position, err
}
