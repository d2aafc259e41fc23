package commit

import (
	"bytes"
	"context"
	"io"
	"os"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// compareBytes is how much of two files is compared at a time.
const compareBytes = 64 << 10

var buffers = sync.Pool{New: func() any { return new([2][compareBytes]byte) }}

func (p *plan) hasSameBytes(ctx context.Context, s *step) (bool, error) {
	staged, err := os.Open(s.Staged)
	if err != nil {
		return false, errors.WithStack(err)
	}
	defer staged.Close()
	info, err := staged.Stat()
	if err != nil || info.Size() != s.old.Version.Size || info.Size() == 0 {
		return err == nil && info.Size() == s.old.Version.Size, errors.WithStack(err)
	}
	old, err := p.Store.Open(ctx, s.Name, backend.ReadOptions{})
	if errors.Is(err, os.ErrPermission) || errors.Is(err, os.ErrNotExist) { // it may yet be replaced
		return false, nil
	}
	if err != nil {
		return false, fault.InFile(s.Path, err)
	}
	defer old.Close()
	room := buffers.Get().(*[2][compareBytes]byte)
	defer buffers.Put(room)
	for left := info.Size(); left > 0; left -= compareBytes {
		ours, theirs := room[0][:min(left, compareBytes)], room[1][:min(left, compareBytes)]
		if _, err := io.ReadFull(staged, ours); err != nil {
			return false, errors.WithStack(err)
		}
		if _, err := io.ReadFull(old.Stream, theirs); err != nil {
			return false, fault.InFile(s.Path, errors.WithStack(err))
		}
		if !bytes.Equal(ours, theirs) {
			return false, nil
		}
	}
	return true, nil
}
