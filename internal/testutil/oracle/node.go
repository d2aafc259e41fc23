package oracle

import (
	"path/filepath"
	"strings"
	"testing"
)

// NodePackage returns the folder of a package of Node.js, which it installs first if need be.
func NodePackage(tb testing.TB, name string) string {
	tb.Helper()
	folder, _ := Run(tb, filepath.Join(Root(), "scripts", "node-package.sh"), name)
	return strings.TrimSpace(string(folder))
}
