//go:build unix

package file

import (
	"bytes"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// This file decides who may read an output.

// openMode is that of a new file, less the umask.
const openMode fs.FileMode = 0o666

// privacy is how far a copy is kept from others: as far as the original is.
type privacy struct {
	closed fs.FileMode // the bits that it may not have
	group  int         // that may read the original, if others may not
}

// private is for its owner alone.
var private = privacy{closed: 0o077}

func privacyOf(original fs.FileInfo) (p privacy) {
	if original == nil || !original.Mode().IsRegular() || original.Mode()&0o004 != 0 {
		return p
	}
	if status, ok := original.Sys().(*syscall.Stat_t); ok && original.Mode()&0o040 != 0 {
		return privacy{closed: 0o007, group: int(status.Gid)}
	}
	return private
}

// and returns a privacy that is as strict as two.
func (p privacy) and(other privacy) privacy {
	switch {
	case p.closed == 0:
		return other
	case other.closed == 0 || other == p:
		return p
	}
	return private
}

func (p privacy) open(path string, flags int) (*os.File, error) {
	file, err := os.OpenFile(path, flags|os.O_CREATE, openMode&^p.closed)
	if err == nil && p.closed == 0o007 && file.Chown(-1, p.group) != nil {
		_ = file.Chmod(0o600) // some file systems have neither groups nor modes
	}
	return file, err
}

// inherit gives a file the owner, group, mode and extended attributes of the one that it is to replace, and reports
// whether it could keep the first two. Only root can give a file away.
func inherit(file *os.File, oldPath string, old fs.FileInfo) (sameOwner bool) {
	mode := old.Mode() & (fs.ModePerm | fs.ModeSetgid | fs.ModeSticky)
	was, ok := old.Sys().(*syscall.Stat_t)
	sameOwner = !ok || file.Chown(int(was.Uid), int(was.Gid)) == nil
	if !sameOwner && file.Chown(-1, int(was.Gid)) != nil {
		mode = mode&^0o070 | mode&0o007<<3 // the group is another, and gets what all have
	}
	names := attribute(func(room []byte) (int, error) { return unix.Listxattr(oldPath, room) })
	for name := range bytes.SplitSeq(bytes.TrimSuffix(names, []byte{0}), []byte{0}) {
		if _, err := unix.Fgetxattr(int(file.Fd()), string(name), nil); err == nil && isUsers(name) {
			continue // its writer has given it one of its own, such as the receipt of a job
		}
		value := attribute(func(room []byte) (int, error) { return unix.Getxattr(oldPath, string(name), room) })
		_ = unix.Fsetxattr(int(file.Fd()), string(name), value, 0) // those of the system may be its own to set
	}
	_ = file.Chmod(mode) // some file systems have no modes
	return sameOwner
}

func isUsers(attribute []byte) bool { return bytes.HasPrefix(attribute, []byte("user.")) }

func attribute(get func(room []byte) (int, error)) []byte {
	size, err := get(nil)
	if err != nil {
		return nil
	}
	room := make([]byte, size)
	size, err = get(room)
	if err != nil {
		return nil
	}
	return room[:min(size, len(room))]
}
