package demux

import (
	"fmt"
	"io"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/outline"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// structure follows the outline of the input itself, for a trailer and for a chain of Matroska documents.
type structure struct {
	source       *container.Input
	outline      *outline.Outline // nil if there is nothing to find
	seeksTrailer bool
	stream       *outline.Reader // nil unless the bytes pass by once
	lastPacket   int64           // the greatest position of any
}

func newStructure(source *container.Input, purpose Purpose) structure {
	s := structure{source: source, seeksTrailer: purpose == ForRemuxing && !source.Live}
	isMatroska := container.SniffMatroska(source.Head)
	isOneDocument := isMatroska && source.File != nil && !outline.MayBeChained(source.Head, source.Size)
	if (s.seeksTrailer || isMatroska) && !isOneDocument {
		s.outline = outline.New(source.Head)
	}
	return s
}

// mayBeChained reports whether FFmpeg must get the bytes by way of [structure.follow], even those of a file.
func (s *structure) mayBeChained() bool { return s.outline != nil && s.outline.Chain() != nil }

// follow returns the input's bytes as FFmpeg is to have them.
func (s *structure) follow(bytes io.Reader) io.Reader {
	if s.outline != nil && s.source.File == nil {
		s.stream = outline.NewReader(s.outline, bytes)
		return s.stream
	}
	if file, ok := bytes.(io.ReadSeeker); ok && s.mayBeChained() {
		return outline.NewFileReader(s.outline, s.source.File, file)
	}
	return bytes
}

// notePacket takes the position of one, and notes what a remux would lose of the documents so far.
func (s *structure) notePacket(position int64) {
	s.lastPacket = max(s.lastPacket, position)
	if s.mayBeChained() {
		s.noteLosses(s.outline.Chain())
	}
}

func (s *structure) noteLosses(chain *outline.Chain) {
	if chain.HasTags {
		s.source.AddDroppedMetadata("the tags of its later Matroska documents")
	}
	if chain.HasAttachmentsOrChapters {
		s.source.AddUnsupported("the attachments or chapters of its later Matroska documents")
	}
	if chain.HasNewParameters {
		s.source.AddUnsupported("the change of codec parameters between its Matroska documents")
	}
}

// finish is for when FFmpeg has read all that it will. It notes a trailer as a loss, and tells of a broken chain.
func (s *structure) finish() (err error) {
	in := s.source
	size := in.Size
	switch {
	case s.outline == nil:
		return nil
	case s.stream != nil:
		size, err = s.stream.Finish()
	case in.File != nil && s.seeksTrailer:
		err = s.outline.Finish(in.File, s.lastPacket)
	}
	if err != nil {
		return err
	}
	if n := s.outline.Trailer(size, s.lastPacket); n > 0 && s.seeksTrailer {
		const trailer = "the %d bytes after the end of its container (a camera's GPS log or another file, perhaps)"
		in.AddUnsupported(fmt.Sprintf(trailer, n))
	}
	chain := s.outline.Chain()
	if chain == nil {
		return nil
	}
	s.noteLosses(chain)
	if chain.IsCutShort(size) {
		in.Events.Damage("one of its Matroska documents is cut short")
	}
	if chain.HasNewParameters {
		in.Events.Warn.Tell(warning.MayNotPlay, "its Matroska documents differ in their codec parameters, "+
			"and FFmpeg reads all by those of the first")
	}
	return nil
}
