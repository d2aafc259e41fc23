//go:build !linux

package file

import (
	"os"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

func syncFileSystem(*os.File) error { return backend.ErrUnsuited }

func startWriteback(*os.File) {}
