// Package live keeps up the links of live protocols.
package live

import "github.com/mispstamp/mispstamp/internal/storage"

// The types of links.
type (
	Link      = storage.Link
	LinkState = storage.LinkState
	Arrivals  = storage.Arrivals
	Pacer     = storage.Pacer
)

// Silence is how long a live input is quiet before whoever holds some of it is told to let that go.
const Silence = storage.Silence

// IsLink reports whether a name is that of a live protocol.
func IsLink(name string) bool { return storage.IsLink(name) }

// Explain names the cause where FFmpeg, which has failed to open a URL, says "Input/output error".
func Explain(name string, err error) error { return storage.ExplainConnection(name, err) }
