package s3

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/commit"
	"github.com/mispstamp/mispstamp/internal/storage/file"
	"github.com/mispstamp/mispstamp/internal/storage/s3/bucket"
)

// staging is a folder in $TMPDIR that stands for the folder of an object until the commit.
type staging struct {
	ctx     context.Context
	client  bucket.Client
	name    string
	options backend.WriteOptions
	top     string   // the folder that it stands for: the object's, or one above that
	folder  *os.File // nil until it is needed
}

func newStaging(ctx context.Context, client bucket.Client, name string, options backend.WriteOptions) *staging {
	return &staging{ctx: ctx, client: client, name: name, options: options, top: dir(name)}
}

// pathFor returns the path that an object in or below the output's folder has while it is staged.
func (s *staging) pathFor(name string) (_ string, err error) {
	rest, ok := below(s.top, name)
	if !ok || !filepath.IsLocal(rest) {
		const problem = "all the files of an output in a bucket must be in or below the folder of its playlist"
		return "", fault.Usage(errors.New(problem))
	}
	if s.folder == nil {
		s.folder, err = file.ClaimFolder(filepath.Join(os.TempDir(), strings.ReplaceAll(s.name, "/", " ")), 0o700)
		if err != nil {
			return "", fault.Hint(err, "this format is staged in $TMPDIR")
		}
	}
	path := filepath.Join(s.folder.Name(), rest)
	return path, file.New(nil).MakeFolderFor(path)
}

// sendFile makes an object of a staged file.
func sendFile(
	ctx context.Context, client bucket.Client, f commit.File, options backend.WriteOptions, token string,
) error {
	staged, err := os.Open(f.Staged)
	if err != nil {
		return errors.WithStack(err)
	}
	defer staged.Close()
	info, err := staged.Stat()
	if err != nil {
		return errors.WithStack(err)
	}
	options.Size = info.Size()
	return send(ctx, client, staged, f.Name, options, token)
}

// send makes an object of what is final. For the token, see [bucket.Description].
func send(
	ctx context.Context, client bucket.Client, from io.Reader, name string, options backend.WriteOptions, token string,
) error {
	made, err := newObject(ctx, client, name, options)
	if err != nil {
		return err
	}
	made.token = token
	if err := made.begin(false); err != nil { // it has been inspected, and its metadata is final
		return err
	}
	defer made.Abort()
	if _, err := io.Copy(made, from); err != nil {
		return errors.WithStack(err)
	}
	return made.Commit(nil)
}

func (s *staging) remove() {
	if s.folder != nil {
		_ = os.RemoveAll(s.folder.Name()) // the next run for this target tries again
		_ = s.folder.Close()
		s.folder = nil
	}
}

// localFile is what the file backend makes of a regular file.
type localFile interface {
	backend.Destination
	backend.Rewriter
	io.Seeker
}

// stagedFile is a [backend.Destination] for a muxer that may go back anywhere, or reads what it has written.
type stagedFile struct {
	localFile
	staging *staging
}

func newStagedFile(s *staging, local *file.Backend) (backend.Destination, error) {
	path, err := s.pathFor(s.name)
	if err != nil {
		s.remove()
		return nil, err
	}
	made, err := local.Create(s.ctx, path, backend.WriteOptions{})
	if err != nil {
		s.remove()
		return nil, err
	}
	return &stagedFile{made.(localFile), s}, nil // the folder is new and ours, so the name is no device's
}

// Commit implements [backend.Pending].
func (f *stagedFile) Commit(inspect backend.Inspect) error {
	if err := inspect.Run(f.Temporary()); err != nil {
		return err
	}
	s := f.staging
	options := backend.WriteOptions{
		Overwrite: s.options.Overwrite, Metadata: s.options.Metadata, InPlace: s.options.InPlace, Warn: s.options.Warn,
	}
	return sendFile(s.ctx, s.client, commit.File{Staged: f.Temporary(), Name: s.name}, options, "")
}

// Salvage implements [backend.Pending]. What is staged is no recording.
func (*stagedFile) Salvage() []string { return nil }

// Abort implements [backend.Pending].
func (f *stagedFile) Abort() {
	f.localFile.Abort()
	f.staging.remove()
}

// Rewrite implements [backend.Rewriter]. The second time it is written from start to end, and so is not staged.
func (f *stagedFile) Rewrite() (backend.Destination, error) {
	s := f.staging
	options := s.options
	options.WillRewrite = false
	return createObject(s.ctx, s.client, s.name, options)
}
