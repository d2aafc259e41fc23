package backend

import (
	"context"
	"io"
	"io/fs"
	"time"

	"github.com/mispstamp/mispstamp/internal/warn"
)

// Pending is what has been written, and does not have its name yet.
type Pending interface {
	// Commit gives it its name, all at once, unless inspect returns an error. The name then holds what it held before.
	Commit(inspect Inspect) error
	// Salvage keeps what was recorded before a failure, without replacing anything, and returns its names.
	Salvage() []string
	// Abort removes whatever has been neither committed nor salvaged. It must come last, and may come twice.
	Abort()
}

// Inspect is shown finished output under its temporary name, which is "" if it cannot be read. Nil accepts all.
type Inspect func(temporary string) error

// Run calls the function, if there is one.
func (inspect Inspect) Run(temporary string) error {
	if inspect == nil {
		return nil
	}
	return inspect(temporary)
}

// Destination is one file that is being written.
//
// That of a [Store] is an [io.Seeker] and a [Rewriter], unless it is a stream. One that is an [io.Closer] is a stream
// whose receiver must be told of the end. Close that before the commit, when no write is in progress.
type Destination interface {
	io.Writer
	Pending
	// Temporary returns the file of this machine that holds the bytes until the commit, or "".
	Temporary() string
}

// Rewriter is a Destination that can be written a second time, from what it got the first time.
type Rewriter interface {
	// Reread returns what has been written. That stays readable until ctx ends or the Destination is aborted.
	Reread(ctx context.Context) (*io.SectionReader, error)
	// Rewrite returns the Destination to write and commit in this one's place. If that is another, abort this one.
	Rewrite() (Destination, error)
}

// Buffered is a Destination that sends its bytes in parts, and so can go back only in those that it still holds.
type Buffered interface {
	// Hold keeps all that is written from now on, so that it can be changed.
	Hold()
	// Flush sends all, so that it takes no memory while it waits for its commit. Nothing can be written after it.
	Flush() error
}

// Set is an output of many files, such as a playlist and its segments, which are committed together, the main one last.
type Set interface {
	Pending
	// Main returns the local path under which to write the main file, or "" if it is written under its own name.
	Main() string
	// Stage does the same for another file, or a pattern of files. Those that are written beside a staged file come
	// into place with it.
	Stage(name string) (string, error)
	// Unstaged returns the local path that a file beside the staged main one will have, or "".
	Unstaged(path string) string
}

// Tree is a Set whose files are written by us, and may lie in folders below and above that of the main one.
type Tree interface {
	Set
	// Create begins a file, by its path with slashes from the folder of the main one. If original is not nil,
	// the file is as private as that too. It is safe for concurrent use.
	Create(path string, original fs.FileInfo) (io.WriteCloser, error)
}

// WriteMode is how a muxer writes.
type WriteMode uint8

// The modes.
const (
	Sequential WriteMode = iota // it goes back only to its head, and within its index
	Seekable                    // it goes back anywhere, or reads what it has written
	MultiFile                   // it opens files by itself
)

// WriteOptions says how a file is made. A backend ignores those that do not concern it.
type WriteOptions struct {
	Mode      WriteMode
	Overwrite bool
	// Live says that it records what cannot be had again. A recording never fails for its name, but takes a free one.
	Live  bool
	Began time.Time // when the run did; a part that is older is of an earlier recording
	// Appends says that the muxer reads the file that it is to replace, and goes on with it.
	Appends bool
	// InPlace says that the file which it replaces is its own input, and so is to stay as it is but for its bytes.
	InPlace bool
	// ReadsBack says that the [Inspect] of the commit reads the file, and WillRewrite that a [Rewriter] will.
	ReadsBack, WillRewrite bool

	Size       int64             // that is expected, or zero
	PacketSize int               // if it is not zero, a datagram holds only whole packets
	Original   fs.FileInfo       // if it is set, the file is as private as this one
	Metadata   func() string     // if it is set, it is asked as late as can be for a text to keep with the file
	Options    map[string]string // of the protocol, by FFmpeg's names
	Root       string            // if it is set, no file of a [Tree] may land outside this folder
	Read       *Versions         // a [Set] is committed only if these files still have the versions noted here
	Purpose    string            // if it is set, it tells a repeat of this run from other runs: see [Store.Recover]
	Referee    Referee           // if it is set, it is asked before the files of a [Set] replace any
	Guard      Guard
	Warn       warn.Func
}

// Guard refuses the names that must not be written, whatever the options say. Nil refuses none.
type Guard func(name string) error

// Check calls the function, if there is one.
func (guard Guard) Check(name string) error {
	if guard == nil {
		return nil
	}
	return guard(name)
}

// Direct has the methods of a [Destination] or a [Set] for an output that is delivered as it is written, so that there
// is nothing to commit or to take back.
type Direct struct{}

// Commit implements [Pending].
func (Direct) Commit(Inspect) error { return nil }

// Salvage implements [Pending].
func (Direct) Salvage() []string { return nil }

// Abort implements [Pending].
func (Direct) Abort() {}

// Temporary implements [Destination].
func (Direct) Temporary() string { return "" }

// Main implements [Set].
func (Direct) Main() string { return "" }

// Stage implements [Set].
func (Direct) Stage(string) (string, error) { return "", nil }

// Unstaged implements [Set].
func (Direct) Unstaged(string) string { return "" }

// Connection is the [Destination] for a stream that must be closed.
type Connection struct {
	io.WriteCloser
	Direct
}

// Part is a Destination that is committed when it is closed.
type Part struct{ Destination }

// Close implements [io.Closer].
func (p Part) Close() error {
	defer p.Abort()
	return p.Commit(nil)
}

// Cursor is the position in something that is written at offsets. The zero value is at the start.
type Cursor struct{ at, size int64 }

// Seek implements [io.Seeker].
func (c *Cursor) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += c.at
	case io.SeekEnd:
		offset += c.size
	}
	c.at = offset
	return c.at, nil
}

// Size returns how far the writes have reached.
func (c *Cursor) Size() int64 { return c.size }

// Advance moves on by a write of n bytes, and returns where that goes.
func (c *Cursor) Advance(n int) (at int64) {
	at = c.at
	c.at += int64(n)
	c.size = max(c.size, c.at)
	return at
}
