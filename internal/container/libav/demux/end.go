package demux

import (
	"fmt"
	"io"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// maxShortfall is how much shorter than its manifest a stream may be with no segment missing. It allows for a few
// frames of audio, which seldom ends just where the video does, and is far less than any segment.
const maxShortfall = 100 * time.Millisecond

// IsInvalidData reports whether a demuxer could make no sense of what it read.
func IsInvalidData(err error) bool { return errors.Is(err, astiav.ErrInvaliddata) }

// explainEnd tells the end of the input, for which it returns [io.EOF], from a failure to read it. It reports the
// damage that FFmpeg got past, given how many packets were corrupt.
func explainEnd(s *session, streams []*stream, corrupt int64, err error) error {
	if cause := s.interruption(); cause != nil {
		return cause
	}
	state := shim.StateOf(s.context)
	isEOF := errors.Is(err, astiav.ErrEof)
	switch {
	case s.source.Live && !isEOF:
		return storage.Stopped(s.watch.Explain(err))
	case state.Err != nil && !errors.Is(state.Err, astiav.ErrEof):
		return errors.WithMessage(state.Err, "reading failed")
	case !isEOF && !state.AtEnd:
		return errors.WithMessagef(s.watch.Explain(err), "it cannot be read past byte %d", state.Position)
	}

	logged := s.watch.TakeLog()
	if logged.Text == "" && !isEOF {
		logged = shim.LogEntry{Kind: shim.LogError, Text: err.Error()}
	}
	if logged.Kind == shim.LogNoFragment && s.opener.manifest.absentSegments > 0 { // checkManifest judges that
		logged = shim.LogEntry{}
	}
	if err := checkPlaylists(&s.opener.playlists, streams, s.source); err != nil {
		return err
	}
	if err := checkManifest(s, streams); err != nil {
		return err
	}
	if err := s.opener.structure.finish(); err != nil {
		return err
	}
	switch in := s.source; {
	case logged.Text != "":
		in.Events.Damage("it is damaged or cut short (" + logged.Text + ")")
	case corrupt > 0:
		in.Events.Damage(fmt.Sprintf("it is damaged or cut short (incomplete packets: %d)", corrupt))
	case in.File != nil && isTruncated(io.NewSectionReader(in.File, 0, in.Size), in.Head):
		in.Events.Damage("it is cut short in the middle of a packet")
	}
	format := infoOf(s.context, s.demuxer).Format
	for _, stream := range streams {
		checkIndex(&stream.Stream, format, s.source.Events)
	}
	return io.EOF
}

// checkPlaylists makes sure that each has been read to its end.
func checkPlaylists(lists *playlists, streams []*stream, source *container.Input) error {
	for _, s := range streams {
		if m := lists.of(&s.Stream); m != nil && s.isRead() && !source.Live && m.isUnfinished() {
			return errors.Errorf("FFmpeg cannot read past segment %d of its playlist", m.next-1)
		}
	}
	if lists.lackEnd() {
		source.Events.Warn.Tell(warning.InputStopped, playlist.HasNoEnd)
	}
	return nil
}

// checkManifest makes sure that each stream of one with no time line lasts as long as it says.
func checkManifest(session *session, streams []*stream) error {
	absent := session.opener.manifest.absentSegments
	if !session.opener.manifest.impliesSegments {
		return nil
	}
	whole := time.Duration(session.context.Duration()) * time.Microsecond // FFmpeg gives only whole seconds
	for _, s := range streams {
		covered := av.ToDuration(s.covered, s.AV.TimeBase())
		wasRead := s.covered > 0 && !s.IsSkipped
		if absent > len(streams) || (wasRead && whole-covered > maxShortfall) {
			const message = "segments of its manifest are missing: stream %d has %s of %ds"
			return errors.Errorf(message, s.Index, covered, int64(whole/time.Second))
		}
	}
	if absent == 0 {
		return nil
	}
	session.source.Events.Warn.Tell(warning.DamagedInput, "its manifest has no time line, and the last segment "+
		"that it implies is not there: either there is none, or under a second is lost")
	return nil
}

// checkIndex compares the frames that came with those that the file lists. These demuxers leave out in silence those
// that are past its end or that damage hides, and in an MP4 those that an edit list has no use for.
func checkIndex(s *av.Stream, format string, events container.Events) {
	var listed int64
	switch {
	case container.IsMOV(format):
		listed = s.AV.NbFrames()
	case format == muxers.AVI: // its header counts the frames that were skipped too
		listed = shim.IndexEntries(s.AV)
	case format == muxers.MXF && s.Track.TimeBase == stamp.Rational{Num: s.Track.Rate.Den, Den: s.Track.Rate.Num}:
		listed = s.AV.Duration()
	}
	if !s.IsVideo() || listed <= s.Packets { // a duration that is not known is negative
		return
	}
	missing := listed - s.Packets
	problem := fmt.Sprintf("stream %d: FFmpeg does not read %d of its %d frames", s.Index, missing, listed)
	if container.IsMOV(format) {
		warnings := events.Warn.Stream(s.Index).Frames(-1, missing)
		warnings.Tell(warning.DataDropped, problem+", which lie outside the edit list or the file")
	} else {
		events.Damage(problem + ", which cannot be found")
	}
}
