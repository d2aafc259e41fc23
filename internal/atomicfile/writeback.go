package atomicfile

// writebackBytes is how much is written before the disk is told to begin on it. Left to itself it would begin only at
// the final sync, and then have nothing to overlap with.
const writebackBytes = 8 << 20

// Write implements [io.Writer].
func (f *File) Write(data []byte) (int, error) {
	defer f.wrote(len(data))
	return f.File.Write(data)
}

// WriteAt implements [io.WriterAt].
func (f *File) WriteAt(data []byte, offset int64) (int, error) {
	defer f.wrote(len(data))
	return f.File.WriteAt(data, offset)
}

func (f *File) wrote(bytes int) {
	f.unsent += bytes
	if f.unsent >= writebackBytes && !f.direct {
		f.unsent = 0
		startWriteback(f.File)
	}
}
