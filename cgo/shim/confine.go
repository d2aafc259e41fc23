package shim

// #include "shim.h"
import "C"

import (
	"strings"

	"github.com/asticode/go-astiav"
)

// Confine lets an input that is attached, and not open yet, read only the files under a folder.
// The folder's path must be absolute, and have no links in it.
func (w *Watch) Confine(input *astiav.FormatContext, root string) (err error) {
	withCString(strings.TrimSuffix(root, "/")+"/", func(c *C.char) { err = check(C.shim_watch_confine(w.c, cContext(input), c)) })
	return err
}

// Strayed reports whether a confined input has named something that it may not read.
func (w *Watch) Strayed() bool { return C.shim_watch_strayed(w.c) != 0 }
