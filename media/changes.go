package media

import (
	"context"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// This file finds out whether all of an input has been read: it may have stalled, or have changed meanwhile.

// isPlaylist reports whether the input is one. That is read again for as long as it grows, so a change loses nothing.
func (c *call) isPlaylist() bool { return playlist.Sniff(c.in.Head) || playlist.IsManifest(c.in.Head) }

// checkCopied follows the copying of the input to another name. It fails if what was read may be of two files, and
// warns if there is more than was read.
func (c *call) checkCopied(ctx context.Context) error {
	if c.isPlaylist() {
		return nil
	}
	change, _ := c.in.Change(ctx) // what has been read is good, even if its store no longer answers
	switch {
	case change == endpoint.Shrunk:
		return errShrunk
	case change != endpoint.Unchanged:
		c.warn.Printf(warning.InputChanged, "%s; the output has only what was read of it", change)
	case c.in.HasWriter():
		c.warn.Tell(warning.InputChanged, endpoint.HasWriterText+"; the output has only what was there at the start")
	}
	return nil
}

var errShrunk = fault.Mark(errors.New(endpoint.Shrunk.String()+"; try again when it is complete"), fault.ErrTransient)

// explainByChange returns the true cause of a failure to read an input that has been cut short meanwhile.
func (c *call) explainByChange(ctx context.Context, failure error) error {
	if !c.isPlaylist() && c.in.LocalChange(ctx) == endpoint.Shrunk {
		return errShrunk
	}
	return failure
}

// warnOfUnread follows the reading of an input that is not copied, which ended as given. It warns if there was or may
// be more, and returns why, or "".
func (c *call) warnOfUnread(ctx context.Context, ended error) (why string) {
	code := warning.InputStopped
	if errors.Is(ended, fault.ErrStalled) {
		why = ended.Error()
	} else if change := c.in.LocalChange(ctx); change != endpoint.Unchanged && !c.isPlaylist() {
		code = warning.InputChanged
		why = change.String()
	}
	if why != "" {
		c.warn.Tell(code, why+"; only what came before is read")
	}
	return why
}
