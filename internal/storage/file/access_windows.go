package file

import (
	"io/fs"
	"os"
)

// privacy is nothing on Windows, where a new file is as private as its folder.
type privacy struct{}

var private privacy

func privacyOf(fs.FileInfo) privacy { return private }

func (p privacy) and(privacy) privacy { return p }

func (privacy) open(path string, flags int) (*os.File, error) {
	return openShared(path, flags|os.O_CREATE)
}

func inherit(*os.File, string, fs.FileInfo) (sameOwner bool) { return true }
