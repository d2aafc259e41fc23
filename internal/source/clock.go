package source

import (
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/source/doubt"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Clock is the time of one video stream, and what its source can tell beside that. All but Time may be nil.
// A source that waits for the first frame sets the others only then.
type Clock struct {
	Time clock.Clock
	// Inspect must be shown the stream's packets, which have records of time in them.
	Inspect func(number int64, data []byte)
	// Timecodes is those that go with the times.
	Timecodes track.Labels
	// Paired says how the frames were paired with those of an original.
	Paired *pair.Result
	// Locate says where in its file a frame's time is.
	Locate func(frame int64) string

	// suits says which other renditions of a ladder get more from a clock of their own than from this one's stamps.
	suits func(*container.Stream) bool

	camera     *camera.Clock     // that the time is from, in the input or in its original
	endOfInput func()            // for a clock that waits for records in the input
	doubts     []*doubt.Reporter // of the input's records, or of its original's
	unreadable []func()          // each warns of the records that were skipped in another file
	bridge     *bridge
}

// IsBetterOwn reports whether another rendition of the same ladder is to ask the source for a clock of its own.
func (c *Clock) IsBetterOwn(other *container.Stream) bool { return c.suits != nil && c.suits(other) }

func suitsAll(*container.Stream) bool { return true }

// addDoubts has the doubts of a clock that belongs to a stream reported.
func (c *Clock) addDoubts(stream int, doubts func(final bool) []doubt.Doubt, warnings warn.Func) {
	c.doubts = append(c.doubts, &doubt.Reporter{Stream: stream, Doubts: doubts, Warn: warnings})
}

// EndOfInput follows the input's last packet, and comes before the last frames are asked about.
func (c *Clock) EndOfInput() {
	if c.endOfInput != nil {
		c.endOfInput()
	}
}

// Succeed says that the stream's frames go on from those of another, and so does its time.
func (c *Clock) Succeed(old *Clock) {
	if c.bridge != nil && old.bridge != nil {
		c.bridge.state = old.bridge.state
	}
}

// WarnOfNewDoubts tells of those that have shown since the last call, while a live input runs.
func (c *Clock) WarnOfNewDoubts() {
	for _, reporter := range c.doubts {
		reporter.ReportNew()
	}
}

// Finish follows the last frame, and warns of all that is in doubt.
func (c *Clock) Finish() {
	for _, warnOfUnreadable := range c.unreadable {
		warnOfUnreadable()
	}
	for _, reporter := range c.doubts {
		reporter.ReportAll()
	}
}

// Record says which of a camera's records the time was from, and how good it is. For any other source it is "".
func (c *Clock) Record() string {
	if c.camera == nil {
		return ""
	}
	return c.camera.Describe()
}
