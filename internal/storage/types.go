package storage

import (
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/ranged"
)

// The types of the backends that callers use.
type (
	// Scratch holds bytes in memory or in $TMPDIR, for as long as it is open.
	Scratch = backend.Scratch
	// Version tells one state of a file from another.
	Version = backend.Version
	// Prefetcher is a file that is slow to answer, but can fetch several places at once if it is told of them.
	Prefetcher = backend.Prefetcher
)

// PrefetchDepth is how many reads ahead it pays to tell a [Prefetcher] of them.
const PrefetchDepth = ranged.PrefetchDepth

// Trust says which servers to believe. The zero value believes those that the system's authorities vouch for.
type Trust struct {
	CA       string // a file of the authorities to take instead
	Insecure bool   // any
}
