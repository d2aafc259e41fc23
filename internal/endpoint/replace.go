package endpoint

import (
	"context"
	"os"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// checkReplaceable is the last step before an output takes the place of its own input. It refuses if that would lose
// what another program has written, or is yet to write.
func checkReplaceable(ctx context.Context, in *Input, temporary string) error {
	if in.IsNamed {
		syncEarly(temporary)
	}
	change, err := in.Change(ctx)
	switch {
	case err != nil:
		return err
	case change != Unchanged:
		return errInUse(change.String())
	case in.HasWriter():
		return errInUse(HasWriterText)
	}
	return nil
}

// HasWriterText is what is to be said of an input for which [Input.HasWriter] holds.
const HasWriterText = "another program has it open for writing"

// HasWriter reports whether another process is known to have the input open for writing. A recorder that writes once a
// second may not do so during a short run.
func (in *Input) HasWriter() bool { return in.IsNamed && hasWriter(in.Name) }

func errInUse(why string) error {
	err := errors.New(why + ", and so it is left as it is; try again when it is complete, or write to another name")
	return fault.Mark(err, fault.ErrTransient)
}

// syncEarly puts an output on the disk, which can take seconds, so that its commit follows the check at once.
func syncEarly(temporary string) {
	if file, err := os.OpenFile(temporary, os.O_WRONLY, 0); err == nil {
		_ = file.Sync() // the commit syncs too, through a descriptor that is told of any failure as well
		_ = file.Close()
	}
}
