// Package endpoint opens the input or output that a name stands for, in storage or over a live link.
package endpoint

import (
	"context"

	"github.com/mispstamp/mispstamp/internal/storage"
)

// The types of inputs and outputs.
type (
	Input     = storage.Input
	Access    = storage.Access
	Output    = storage.Output
	Sink      = storage.Sink
	WriteMode = storage.Manner
)

// The ways in which a muxer writes.
const (
	Seekable   = storage.Anywhere
	Sequential = storage.Onward
	MultiFile  = storage.Several
)

// Open opens a path, an object, a URL, or "-" for standard input.
func Open(ctx context.Context, name string, access Access) (*Input, error) {
	return storage.Open(ctx, name, access)
}

// NameOf returns the file, object or URL that FFmpeg means.
func NameOf(url string) string { return storage.NameOf(url) }
