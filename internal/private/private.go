// Package private lets the command and the tests give the media package options that are no part of its API.
//
// media.Options embeds a [Slot] under a name that is not exported, and only this package can look into that.
// It imports nothing above the package addklv.
package private

import (
	"github.com/mispstamp/mispstamp/internal/addklv"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// Options are those that only this module can set.
type Options struct {
	Storage storage.Config
	// Metadata, if set, returns the text that goes with the output, where its storage keeps such.
	Metadata func() string
	// InspectsUnread says that media.Options.Inspect does not read the output, which saves a bucket from copying it.
	InspectsUnread bool
	// KLV, if set, is added as that of media.Options.AddKLV would be.
	KLV addklv.Logs
	// ByPictureOrder is that of track.Options.
	ByPictureOrder bool
	// MayBeUncheckable has media.Verify give the finding unchecked for an input that it cannot read, and no error.
	MayBeUncheckable bool
	// NoExifTool keeps a camera's records from being sought with that program, as a worker does unless it allows it.
	NoExifTool bool
	// RemuxFormat, if set, is the format of a pipe that has been given none, unless the input is spliced.
	RemuxFormat string
}

// Slot holds Options. Embedding it adds no field or method that another package can see.
type Slot struct{ options Options }

func (s *Slot) privateOptions() *Options { return &s.options }

// Holder is a pointer to a struct that embeds a [Slot].
type Holder interface{ privateOptions() *Options }

// Of returns the options that a struct holds, to be read or set.
func Of(holder Holder) *Options { return holder.privateOptions() }
