// Package backend says what a kind of storage must do, and has the few parts that all kinds share.
//
// A [Backend] reads and writes by name. A [Store] is one that also has folders. Whatever else sets one apart is in its
// [Capabilities], or is an optional interface of its [Destination], so that no caller asks which one it has.
// The test in internal/storage/contract_test.go holds each of them to what is said here.
//
// It imports no backend, and nothing of FFmpeg's.
package backend

import (
	"context"
	"io"
	"io/fs"
	"time"

	"github.com/pkg/errors"
)

// Backend is one kind of storage. Its errors do not name the file that was asked for, which the caller knows. They
// match [fs.ErrNotExist], [ErrExists], fault.ErrTransient and fault.ErrStalled where those are the cause.
type Backend interface {
	Creator
	// Open begins to read one version of a file. Reading stops when ctx ends, unless that waits in a system call.
	Open(ctx context.Context, name string, options ReadOptions) (*Source, error)
	// Stat returns the version that a file has now, which is zero if it is not there or may not be seen.
	Stat(ctx context.Context, name string) (Version, error)
	// CreatePart begins one of the files that a muxer opens by itself. That has its name once it is closed at the
	// latest, and is not taken back. The error is [ErrUnsuited] for one that is better left to FFmpeg.
	CreatePart(ctx context.Context, name string, options WriteOptions) (io.WriteCloser, error)
}

// Creator makes destinations. A live link is one too.
type Creator interface {
	Capabilities(name string) Capabilities
	// Check refuses, before any work is done, a name that could not be written. It creates nothing.
	Check(ctx context.Context, name string, options WriteOptions) error
	// Create begins a file.
	Create(ctx context.Context, name string, options WriteOptions) (Destination, error)
}

// Configurable is a Backend for a protocol that FFmpeg speaks too, and whose options it obeys in FFmpeg's place.
type Configurable interface {
	// TakesOption reports whether it has an option.
	TakesOption(name string) bool
	// CanWrite reports whether it can write as the options ask. If not, that is left to FFmpeg.
	CanWrite(options WriteOptions) bool
}

// Capabilities says what can be done with a name.
type Capabilities struct {
	// Folders says that its backend is a [Store].
	Folders bool
	// Remote says of a Store that neither the system nor FFmpeg can open its names.
	Remote bool
	// Network says that a silence is a failure, and that a blocked call returns when its context ends.
	Network bool
	// Stream says that what is written is delivered as it comes, and can be neither changed nor read back.
	Stream bool
	// DropsUnfinished says of a Stream that its receiver keeps nothing if the context ends before it is closed.
	DropsUnfinished bool
	// Metadata says that [WriteOptions.Metadata] is kept, and comes back in a [Version].
	Metadata bool
	// Locks says that [Store.Sweep] can tell a living writer from a dead one, and so may run at any time.
	Locks bool
}

// The errors that are the same for all backends.
var (
	// ErrExists reports an output that may not be replaced.
	ErrExists = errors.New("it exists; use -y to replace it")
	// ErrEmpty reports an input that has no bytes.
	ErrEmpty = errors.New("it is empty")
	// ErrUnsuited reports something that a backend does not do.
	ErrUnsuited = errors.New("this kind of storage cannot do that")
)

// ReadMode is how a file will most likely be read.
type ReadMode uint8

// The modes.
const (
	Whole   ReadMode = iota // from start to end
	Indexed                 // here and there
	Listed                  // as a whole; a playlist lists it, so it should be there, if not at once
	Text                    // once, to an end that its size need not tell, as in /proc
)

// ReadOptions says how a file is opened.
type ReadOptions struct {
	Mode    ReadMode
	Timeout time.Duration     // how long a server may be silent, or zero
	Options map[string]string // of the protocol, by FFmpeg's names
}

// UnknownSize is that of a [Source] whose end shows only when it comes.
const UnknownSize = -1

// Source is a file that is open for reading.
type Source struct {
	// File is nil unless it can be read anywhere. Its outer reader may be a [Prefetcher].
	File *io.SectionReader
	// Stream reads it from start to end. Use either this or the File.
	Stream io.Reader
	// Version is the one that is read. [Backend.Stat] gives the same for as long as nobody changes the file.
	Version  Version
	Modified time.Time   // zero if it is not known
	Info     fs.FileInfo // nil unless it is a regular file of this machine

	Location, MediaType string // of a URL, after any redirection

	// Close frees it. The context of a read that is in progress must have ended.
	Close func()
}

// FileSource returns the Source for bytes that can be read anywhere, and that need not be closed.
func FileSource(file io.ReaderAt, from, size int64) *Source {
	section := io.NewSectionReader(file, from, size)
	return &Source{File: section, Stream: section, Version: Version{Size: size}, Close: func() {}}
}

// StreamSource returns the Source for bytes of unknown number that can be read once, and that need not be closed.
func StreamSource(stream io.Reader) *Source {
	return &Source{Stream: stream, Version: Version{Size: UnknownSize}, Close: func() {}}
}

// Prefetcher is a file that is slow to answer, but can fetch several places at once if it is told of them.
type Prefetcher interface{ Prefetch(offset int64) }

// Version tells one state of a file from another. The zero value is that of one which is not there.
type Version struct {
	Size     int64
	Modified int64  // in nanoseconds, where there is no ETag
	ETag     string // or whatever else a server tells versions by
	Metadata string // that its writer has put with it
}
