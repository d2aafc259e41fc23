package mux

import (
	"bytes"
	"cmp"
	"io"

	"github.com/mispstamp/mispstamp/internal/endpoint"
)

// unbuffered sends what it is given without waiting for more.
type unbuffered struct{ sink *endpoint.Sink }

func (u unbuffered) Write(data []byte) (int, error) {
	defer u.sink.Flush()
	return u.sink.Write(data)
}

type unbufferedFile struct {
	unbuffered
	io.Seeker
}

// amendedFile is a file that is written by way of a writer which does not close it.
type amendedFile struct {
	io.WriteCloser
	file io.Closer
}

func (a amendedFile) Close() error {
	writeErr := a.WriteCloser.Close()
	closeErr := a.file.Close()
	return cmp.Or(writeErr, closeErr)
}

// annotatedFile is a playlist on its way out.
type annotatedFile struct {
	text bytes.Buffer
	name string
	file io.WriteCloser
	to   *destination
}

func (a *annotatedFile) Write(data []byte) (int, error) { return a.text.Write(data) }

func (a *annotatedFile) Close() error {
	// The muxer names a key that it has made by its whole path, which is that of a hidden folder.
	text := a.to.lists.whole(a.name, []byte(a.to.naming.real(a.text.String())))
	text = bytes.ReplaceAll(text, []byte(`URI="`+endpoint.PrivateFolder(a.name)), []byte(`URI="`))
	_, writeErr := a.file.Write(a.to.annotator.Annotate(a.name, text))
	closeErr := a.file.Close()
	return cmp.Or(writeErr, closeErr)
}
