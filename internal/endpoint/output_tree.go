package endpoint

import (
	"io"
	"io/fs"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Tree is an output of many files that we write ourselves, such as a playlist and all that it lists. They wait in a
// hidden folder, laid out as they will be, until [Output.Commit]. It is safe for concurrent use.
type Tree struct {
	files backend.Tree
	read  *backend.Versions
}

// OpenTree begins the output as a Tree, whose files may lie up to climbs folders above the main one.
// The output must be in a store: see [Output.IsPath].
func (o *Output) OpenTree(climbs int) (*Tree, error) {
	store, isInStore := o.to.creator.(backend.Store)
	if !isInStore || o.IsStream() {
		const problem = "a playlist and its segments can be spliced only into a folder or a bucket"
		return nil, fault.Usage(fault.InFile(o.Label(), errors.New(problem)))
	}
	options := o.to.writeOptions(MultiFile, nil)
	options.Live = false
	read := &backend.Versions{}
	if options.InPlace {
		options.Read = read
	}
	files, err := store.CreateTree(o.to.ctx, o.Name, climbs, options)
	if err != nil {
		return nil, fault.InFile(o.Label(), err)
	}
	o.pending = files
	return &Tree{files: files, read: read}, nil
}

// Create begins a file, by its path with slashes from the folder of the main file, which itself is created by its base
// name. Each is created once, and closed before the commit. Writes are not buffered, and the writer is an [io.Seeker].
// The file is as private as the main input, and as its own original if that is not nil.
func (t *Tree) Create(path string, original fs.FileInfo) (io.WriteCloser, error) {
	file, err := t.files.Create(path, original)
	return file, fault.InFile(path, err)
}

// Expect notes the version in which the input's file at a path, as for [Tree.Create], was read. Call it for each file
// that is read, documents too. If the output takes the input's place, the commit then refuses if any of them has
// changed since. For any other output it does nothing.
func (t *Tree) Expect(path string, read backend.Version) { t.read.Add(path, read) }
