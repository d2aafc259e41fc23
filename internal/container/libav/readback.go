package libav

import (
	"context"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/warning"
	"github.com/pkg/errors"
)

// Some muxers take a packet, report success and write nothing: MXF stops with its shortest stream, and WTV spoils AAC.
// So what a muxer has written is read back, unless TestTrustedMuxersKeepEveryPacket shows that it drops nothing.

func isTrusted(format string) bool {
	return slices.Contains([]string{container.MP4, container.MOV, container.MPEGTS, matroska, flv, nut, "h264", "hevc", "mpeg2video"}, format)
}

// isUnreadable reports whether a muxer writes what no demuxer could read back: RTP, or no media at all.
func isUnreadable(format string) bool {
	return slices.Contains(strings.Fields("rtp rtsp sap null crc md5 hash framecrc framemd5 framehash streamhash data tee fifo"), format)
}

// tally counts the packets of one type of media. A container may order its streams anew, but not change their types.
type tally struct {
	packets, bytes int64
	isPCM          bool // its packets may be cut anew
}

type tallies map[astiav.MediaType]tally

func (t tallies) add(s *inputStream, packets, bytes int64) {
	parameters := s.av.CodecParameters()
	old := t[parameters.MediaType()]
	t[parameters.MediaType()] = tally{old.packets + packets, old.bytes + bytes, old.isPCM || strings.HasPrefix(parameters.CodecID().Name(), "pcm_")}
}

// lacks says how much of what was given is not there, or returns "". Bytes alone do not tell, because framing adds
// some, and packets that have run together cannot be decoded. But a reader may join a torn one to its neighbour.
func (given tally) lacks(found tally) string {
	const torn = 2
	switch lost := given.packets - found.packets; {
	case given.isPCM && found.bytes < given.bytes:
		return fmt.Sprintf("%d of %d bytes", given.bytes-found.bytes, given.bytes)
	case !given.isPCM && lost > 0 && (lost > torn || found.bytes != given.bytes):
		return fmt.Sprintf("%d of %d packets", lost, given.packets)
	}
	return ""
}

// readBack establishes that the output has all that the muxer was given.
func (r *remux) readBack(ctx context.Context) error {
	r.warnOfWindow()
	if isTrusted(r.inner) || isUnreadable(r.inner) {
		return nil
	}
	files := r.writtenFiles()
	if len(files) == 0 {
		r.events.Warn.Printf(warning.OutputUnchecked, "the output cannot be read back, and FFmpeg's %s muxer is not known to keep every packet; to be sure, write a file", r.inner)
		return nil
	}
	given, found := tallies{}, tallies{}
	for _, s := range r.muxer.streams {
		given.add(s.from, s.packets, s.bytes)
	}
	for _, name := range files {
		if err := found.count(ctx, name); err != nil {
			return fault.InFile(r.to.Label(), errors.WithMessagef(err, "what FFmpeg's %s muxer has written cannot be read back", r.inner))
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(given)) {
		lost := given[kind].lacks(found[kind])
		problem := fmt.Sprintf("FFmpeg's %s muxer has left out some of the %s: %s", r.inner, kind, lost)
		switch {
		case lost == "":
		case kind == astiav.MediaTypeVideo:
			return fault.Hint(errors.New(problem), "choose another container")
		case r.to.DropUnsupported:
			r.events.Warn.Tell(warning.DataDropped, problem)
		default:
			return fault.Hint(errors.New(problem), allowLoss)
		}
	}
	return nil
}

// warnOfWindow tells of an option, meant for live outputs, by which a muxer keeps only the last segments.
func (r *remux) warnOfWindow() {
	for _, key := range []string{"hls_list_size", "segment_wrap", "window_size", "remove_at_exit"} {
		if value := r.to.Options[key]; value != "" && value != "0" && value != "false" && !r.to.Live {
			r.events.Warn.Tell(warning.DataDropped, "with "+key+"="+value+", the output does not keep or list every segment that was written")
		}
	}
}

// writtenFiles returns the files that hold the output's packets, if it has any.
func (r *remux) writtenFiles() (files []string) {
	if file := r.to.TemporaryFile(); file != "" {
		return []string{file}
	}
	for _, url := range r.outlet.written {
		if name := strings.TrimPrefix(url, "file:"); path.Ext(name) == path.Ext(r.to.Name) && storage.IsFile(name) && !slices.Contains(files, name) {
			files = append(files, name)
		}
	}
	return files
}

func (t tallies) count(ctx context.Context, name string) error {
	file, err := endpoint.Open(ctx, name, endpoint.Access{})
	if err != nil {
		return err
	}
	defer file.Close()
	in, err := Open(ctx, &container.Input{Input: file, ReadOptions: container.ReadOptions{Events: container.NoEvents}}, true)
	for err == nil {
		var s *inputStream
		if s, err = in.readPacket(in.packet); err == nil {
			t.add(s, 1, int64(in.packet.Size()))
			in.packet.Unref()
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
