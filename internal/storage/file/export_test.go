package file

import "github.com/mispstamp/mispstamp/internal/storage/backend"

// ListFS is [Backend.List] for any file system.
var ListFS = list

// Kill leaves a temporary file as the death of its process would.
func Kill(d backend.Destination) error { return d.(*temporary).file.Close() }

// KillBatch does the same for a batch.
func KillBatch(b backend.Batch) error { return b.(*batch).folder.Close() }
