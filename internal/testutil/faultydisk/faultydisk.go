// Package faultydisk is a disk for tests on which one call fails.
package faultydisk

import (
	"os"
	"sync/atomic"
	"syscall"

	"github.com/mispstamp/mispstamp/internal/storage/file"
)

// Disk is a [file.Disk]. The zero value only counts.
type Disk struct {
	// Failing is the number of the write, sync, close, link or rename that fails, counted from 1.
	Failing int64
	Calls   atomic.Int64
	real    file.System
}

func (d *Disk) fails() bool { return d.Calls.Add(1) == d.Failing }

// after returns the result of a call that has been made, or a failure in its place.
func (d *Disk) after(result error) error {
	if d.fails() {
		return syscall.EIO
	}
	return result
}

// WriteAt implements [file.Disk]. When it fails, it has written half.
func (d *Disk) WriteAt(f *os.File, data []byte, offset int64) (int, error) {
	if d.fails() {
		n, _ := d.real.WriteAt(f, data[:len(data)/2], offset)
		return n, syscall.ENOSPC
	}
	return d.real.WriteAt(f, data, offset)
}

// Sync implements [file.Disk].
func (d *Disk) Sync(f *os.File) error { return d.after(d.real.Sync(f)) }

// SyncAll implements [file.Disk].
func (d *Disk) SyncAll(folder *os.File) error { return d.after(d.real.SyncAll(folder)) }

// Close implements [file.Disk].
func (d *Disk) Close(f *os.File) error { return d.after(d.real.Close(f)) }

// Rename implements [file.Disk].
func (d *Disk) Rename(from, to string) error {
	if d.fails() {
		return syscall.EIO
	}
	return d.real.Rename(from, to)
}

// Link implements [file.Disk].
func (d *Disk) Link(from, to string) error {
	if d.fails() {
		return syscall.EIO
	}
	return d.real.Link(from, to)
}
