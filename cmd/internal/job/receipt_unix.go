//go:build unix

package job

import "golang.org/x/sys/unix"

// onlyAFile keeps an open from following a link, or waiting for a pipe.
const onlyAFile = unix.O_NOFOLLOW | unix.O_NONBLOCK

func setxattr(path, name string, data []byte, flags int) error {
	return unix.Setxattr(path, name, data, flags)
}

func getxattr(path, name string, room []byte) (int, error) { return unix.Getxattr(path, name, room) }
