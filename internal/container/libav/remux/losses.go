package remux

import (
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/mux"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Advice for what an output cannot carry.
const (
	allowLoss     = "choose another container, or allow the loss with --drop-unsupported"
	howToFragment = "a fragmented MP4 takes it as ST 1910 emsg boxes: add --out-option movflags=" + mux.FragmentFlags
)

// hiddenChanges is what a demuxer finds out as it reads, and a remux may lose.
type hiddenChanges interface {
	FailsToJoin() bool
	HasPlaylistDates() bool
	IsDecrypted() bool
}

// losses refuses the remux for data that the output cannot carry or, if the user allows that, warns. For metadata it
// only warns. It tells of each thing once.
type losses struct {
	input  hiddenChanges
	found  *container.Losses
	target *mux.Target
	warn   warn.Func

	// How many of those that were found have been dealt with:
	unsupported int
	metadata    int

	isInTheClear bool // it has been told that the output lacks the input's encryption
}

func (l *losses) lose(warnings warn.Func, what string) error {
	problem := fmt.Sprintf("%s cannot carry %s", l.target.Name(), what)
	if !l.target.Output.DropUnsupported {
		return fault.Hint(errors.New(problem), allowLoss)
	}
	warnings.Tell(warning.DataDropped, problem+", which is dropped")
	return nil
}

// loseOf deals with a stream, or with a part of it.
func (l *losses) loseOf(s *av.Stream, what string) error { return l.lose(l.warn.Stream(s.Index), what) }

// checkInput deals with what has come to light since it was last called.
func (l *losses) checkInput() error {
	if l.input.FailsToJoin() {
		if !l.target.Output.DropUnsupported {
			err := errors.New("its video changes its codec, or moves by a PMT of several packets, " +
				"and a remux cannot follow that")
			return fault.Hint(err, "a transport stream can be stamped in place, from a .ts to a .ts")
		}
		l.found.AddDroppedMetadata("the stamps or the time of video that has changed its codec")
	}
	if err := l.checkEncryption(); err != nil {
		return err
	}
	if l.input.HasPlaylistDates() && l.target.Outer.Name != muxers.HLS {
		l.found.AddDroppedMetadata("the playlist's dates")
	}
	for ; l.metadata < len(l.found.DroppedMetadata); l.metadata++ {
		l.warn.Tell(warning.MetadataDropped, "a remux does not keep "+l.found.DroppedMetadata[l.metadata])
	}
	for ; l.unsupported < len(l.found.Unsupported); l.unsupported++ {
		if err := l.lose(l.warn, l.found.Unsupported[l.unsupported]); err != nil {
			return err
		}
	}
	return nil
}

// checkEncryption deals with an output that is in the clear, of an input that is not.
func (l *losses) checkEncryption() error {
	if l.isInTheClear || !l.input.IsDecrypted() || l.target.IsEncrypted() {
		return nil
	}
	if !l.target.Output.DropUnsupported {
		return fault.Hint(errors.New("it is encrypted, and a remux would write it in the clear"),
			"write HLS with no --engine libav and no FFmpeg options, which keeps the encryption; "+
				"encrypt it anew with --out-option hls_key_info_file=FILE; or allow that with --drop-unsupported")
	}
	l.isInTheClear = true
	l.warn.Tell(warning.DataDropped, "it is encrypted, and the output is in the clear")
	return nil
}

// checkLadder refuses to put the renditions of a ladder into the same segments, where no player chooses among them.
func checkLadder(isLadder bool, target *mux.Target) error {
	if !isLadder || target.Outer.Name != muxers.HLS || target.Output.Options["var_stream_map"] != "" {
		return nil
	}
	return fault.Hint(
		errors.New("it is a master playlist or a manifest with several renditions, "+
			"and a remux would put them all into the same segments"),
		"a finished ladder is stamped as it stands, from HLS to HLS or DASH to DASH, with no --engine libav and no "+
			"FFmpeg options; or give one rendition's playlist as the input; or part them with --out-option "+
			"var_stream_map and %v in the output's name")
}

// checkFile deals with what belongs to no one stream.
func (l *losses) checkFile(source av.Source) error {
	if shim.Chapters(source.Context) > 0 && !l.target.Outer.Chapters {
		l.found.AddUnsupported("the chapters")
	}
	return l.checkInput()
}

// checkSideData deals with what says how a stream is to be shown.
func (l *losses) checkSideData(s *av.Stream) error {
	if l.target.Inner.SideData {
		return nil
	}
	var lost []string
	if !isUpright(shim.DisplayMatrix.OfStream(s.AV)) {
		lost = append(lost, "rotation")
	}
	if shim.DolbyVision.OfStream(s.AV) != nil {
		lost = append(lost, "Dolby Vision configuration")
	}
	if shim.Spherical.OfStream(s.AV) != nil {
		lost = append(lost, "spherical projection")
	}
	if len(lost) == 0 {
		return nil
	}
	return l.loseOf(s, fmt.Sprintf("the %s of stream %d", strings.Join(lost, " and "), s.Index))
}

// isUpright reports whether a display matrix, of 3 by 3 cells if there is one, neither turns nor mirrors.
func isUpright(matrix []byte) bool {
	const cellSize = 4
	if len(matrix) < 9*cellSize {
		return true
	}
	cell := func(i int) int32 { return int32(binary.NativeEndian.Uint32(matrix[cellSize*i:])) }
	return cell(0) > 0 && cell(1) == 0 && cell(3) == 0 && cell(4) > 0
}

// checkNewParameters deals with a change of a video stream's parameters.
func (l *losses) checkNewParameters(s *av.Stream) error {
	// In a file the change is a second sample description, whose loss has been allowed if the remux has come this far.
	if l.target.Inner.TakesNewParameters(s.CodecID().Name()) || l.found.HasSecondDescription(s.Index) {
		return nil
	}
	return l.loseOf(s, "the change of parameters in "+s.Describe())
}

// loseStream deals with a stream that the output has no place for.
func (l *losses) loseStream(s *av.Stream, isAdded bool) error {
	out := l.target.Output
	needsFragments := s.IsKLV() && out.Format == container.MP4
	switch {
	case isAdded:
		err := fault.Usage(errors.Errorf("--add-klv: %s cannot carry KLV; write a transport stream", out.Format))
		if needsFragments {
			err = fault.Hint(err, howToFragment)
		}
		return err
	case needsFragments && !out.DropUnsupported:
		return errors.Errorf("mp4 cannot carry %s as it is; %s; or %s", s.Describe(), howToFragment, allowLoss)
	}
	return l.loseOf(s, s.Describe())
}
