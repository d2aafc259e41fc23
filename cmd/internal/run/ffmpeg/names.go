package ffmpeg

import (
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The descriptors that "-" stands for.
const (
	StandardInput  = 0
	StandardOutput = 1
)

var (
	// FFmpeg takes any name that begins so for a URL.
	protocolPrefix = regexp.MustCompile(`^[[:alnum:]+.-]+:`)
	descriptorName = regexp.MustCompile(`^(?:pipe:|fd:|/dev/fd/|/proc/self/fd/)(\d*)$`)
)

// Protocol returns that of a name, or "" for a file.
func Protocol(name string) string {
	if protocol := strings.TrimSuffix(protocolPrefix.FindString(name), ":"); protocol != "file" {
		return protocol
	}
	return ""
}

// Descriptor returns the one that a name stands for, or -1. Dash is that of "-".
func Descriptor(name string, dash int) int {
	found := descriptorName.FindStringSubmatch(name)
	switch {
	case name == "-" || (found != nil && found[1] == ""):
		return dash
	case found != nil:
		return number(found[1])
	}
	return slices.Index([]string{"/dev/stdin", "/dev/stdout", "/dev/stderr"}, name)
}

// Path returns a file's name as the system knows it.
func Path(name string) string { return strings.TrimPrefix(name, "file:") }

// IsRegular reports whether a name is that of an ordinary file which exists.
func IsRegular(name string) bool { return typeOf(name) == 0 }

// IsNamedPipe reports whether a name leads to a pipe.
func IsNamedPipe(name string) bool { return typeOf(name)&fs.ModeNamedPipe != 0 }

// IsDevice reports whether a name leads to a device, such as /dev/null.
func IsDevice(name string) bool { return typeOf(name)&fs.ModeDevice != 0 }

func typeOf(name string) fs.FileMode {
	info, err := os.Stat(Path(name))
	if err != nil {
		return fs.ModeIrregular
	}
	return info.Mode().Type()
}

// number reads what a pattern has matched as digits. None is zero.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
