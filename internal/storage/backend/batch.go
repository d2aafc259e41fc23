package backend

// Batcher is a [Creator] whose files hold something scarce, such as a descriptor, while they wait for their commit.
type Batcher interface {
	// NewBatch returns an empty one. Its name is the same in each run, so that the next finds what a killed one left.
	NewBatch(name string) Batch
}

// Batch is any number of finished files, which are committed together or not at all.
type Batch interface {
	Pending
	// Take takes over a file that is whole, and reports whether it could. If not, the file stays as it was.
	Take(file Pending) (bool, error)
}
