//go:build unix

package job

import "golang.org/x/sys/unix"

// onlyAFile keeps an open from following a link, or waiting for a pipe.
const onlyAFile = unix.O_NOFOLLOW | unix.O_NONBLOCK

var setxattr, getxattr = unix.Setxattr, unix.Getxattr
