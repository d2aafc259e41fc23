package media

import (
	"fmt"

	"github.com/mispstamp/mispstamp/internal/stamping"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media/internal/taibox"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// A run that stamps a presentation in place may be killed while it removes the old files, when it is too late to take
// it back. The same command must then not be refused for the stamps that it finds.

// purpose returns the kinds of thing that an insertion adds to its own input, if it refuses one that has them already.
// For any other call it is "".
func (c *call) purpose(task stamping.Task, output string) string {
	o := c.options
	insertion, inserts := task.(*stamping.Insertion)
	if !inserts || o.Existing != track.Fail || !storage.IsSame(c.address(), output) {
		return ""
	}
	return fmt.Sprintf("stamps %t, time code %d, TAI %d, KLV %t, streams %v",
		insertion.Source != nil, o.Timecode.Mode, o.TAI.Mode, o.addsKLV(), o.Streams)
}

// replaceEarlierWork is for a call with the purpose of a killed one. That found none of what it adds, and so nothing of
// the user's is lost if this one replaces it.
func (c *call) replaceEarlierWork(task stamping.Task, tai *taibox.Edit) {
	if insertion, inserts := task.(*stamping.Insertion); inserts {
		insertion.ReplaceExisting()
		tai.Existing = track.Replace
		c.options.Existing = track.Replace
	}
}
