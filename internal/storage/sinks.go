package storage

import (
	"bytes"
	"cmp"
	"io"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// namedWriter puts a file's name on its errors.
type namedWriter struct {
	io.Writer
	name string
}

func (w namedWriter) Write(data []byte) (int, error) {
	n, err := w.Writer.Write(data)
	return n, fault.InFile(w.name, err)
}

// datagrams sends whole packets, seven at a time, which is as many as an Ethernet frame holds.
type datagrams struct {
	to      io.WriteCloser
	pending []byte
}

func (d *datagrams) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		n := min(len(rest), cap(d.pending)-len(d.pending))
		d.pending, rest = append(d.pending, rest[:n]...), rest[n:]
		if len(d.pending) == cap(d.pending) {
			if err := d.send(); err != nil {
				return 0, err
			}
		}
	}
	return len(data), nil
}

func (d *datagrams) send() error {
	if len(d.pending) == 0 {
		return nil
	}
	_, err := d.to.Write(d.pending)
	d.pending = d.pending[:0]
	return err
}

func (d *datagrams) Close() error { return cmp.Or(d.send(), d.to.Close()) }

// sparseWriter leaves holes for long runs of zeros, so that a sparse file stays one.
type sparseWriter struct {
	file *File
	size int64
}

var zeros [4096]byte

func (w *sparseWriter) Write(data []byte) (int, error) {
	const leastHole = 64 << 10
	w.size += int64(len(data))
	if len(data) >= leastHole && bytes.HasPrefix(data, zeros[:]) && bytes.Equal(data[len(zeros):], data[:len(data)-len(zeros)]) {
		return len(data), w.file.Truncate(w.size)
	}
	return w.file.WriteAt(data, w.size-int64(len(data)))
}
