package storage

import (
	"os"
	"sync/atomic"
	"syscall"
)

// FailCall makes the nth write, sync, close, link or rename from now fail, counted from 1, until restore is called.
// That returns how many there were.
func FailCall(n int64) (restore func() int64) {
	var count atomic.Int64
	old := system
	fails := func() bool { return count.Add(1) == n }
	onFile := func(call func(*os.File) error) func(*os.File) error {
		return func(file *os.File) error {
			if err := call(file); !fails() {
				return err
			}
			return syscall.EIO
		}
	}
	onNames := func(call func(from, to string) error) func(from, to string) error {
		return func(from, to string) error {
			if fails() {
				return syscall.EIO
			}
			return call(from, to)
		}
	}
	system = calls{
		writeAt: func(file *os.File, data []byte, offset int64) (int, error) {
			if fails() {
				n, _ := old.writeAt(file, data[:len(data)/2], offset)
				return n, syscall.ENOSPC
			}
			return old.writeAt(file, data, offset)
		},
		sync: onFile(old.sync), close: onFile(old.close), rename: onNames(old.rename), link: onNames(old.link),
	}
	return func() int64 {
		system = old
		return count.Load()
	}
}

// ListFiles is [List] for any file system.
var ListFiles = listFiles
