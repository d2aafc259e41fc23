package container

import "time"

// Rendition is what the streams of one rendition of a ladder have in common. The renditions of a ladder show the same
// pictures at the same times, but each is read or written whole before the next begins.
type Rendition struct {
	// Offset is by how much its PTS are later than those of the same pictures in the ladder's first video.
	Offset time.Duration
	// Period is how long a frame lasts at its start, or zero if that is not known.
	Period time.Duration
	// Start and Length are when its first picture is shown, without the Offset, and how much video it lists.
	Start, Length time.Duration
	// Listed is how long after the start of the presentation its first picture is shown, as far as the playlists tell.
	Listed time.Duration
	// View is the same for those that are said to show one picture. Others may be from another camera.
	View int
	// HasGaps says that a long step in its time is time that passes.
	HasGaps bool
	// IsKeyFrames says that it has only the key frames of another, for fast play.
	IsKeyFrames bool
}

// SameMoment is by how much the times of one picture may differ between renditions, whose time scales are their own.
const SameMoment = time.Millisecond

// HasRateOf reports whether two renditions have as many frames a second.
func (r *Rendition) HasRateOf(other *Rendition) bool {
	return (r.Period - other.Period).Abs() <= SameMoment
}

// IsWithin reports whether another rendition has a frame for each of this one's, as far as their playlists tell.
func (r *Rendition) IsWithin(other *Rendition) bool {
	// Playlists round their durations, and an encoder may end a frame sooner than another.
	const slack = 100 * time.Millisecond
	isCovered := r.Start >= other.Start-SameMoment && r.Start+r.Length <= other.Start+other.Length+slack
	return isCovered && (r.IsKeyFrames || (r.HasRateOf(other) && !other.HasGaps))
}

// SharesClock reports whether two streams are of one program, and of one rendition if they are in a ladder.
func (s *Stream) SharesClock(other *Stream) bool {
	return s.Program == other.Program && s.Rendition == other.Rendition
}
