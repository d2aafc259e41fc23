package remux

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/container/libav/mux"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// maxJoined is how many packets fewer a reader may find in the same bytes. A capture may be torn at each of its two
// ends, and a reader joins such a packet to its neighbour.
const maxJoined = 2

// readBack establishes that a finished output has all that its muxer was given. See [muxers.Check].
func readBack(muxer *mux.Muxer, target *mux.Target, streams []*av.OutputStream, warnings warn.Func) error {
	warnOfWindow(target.Output, warnings)
	if target.Inner.Check != muxers.ReadBack {
		return nil
	}
	name := target.Inner.Name
	files := muxer.Files()
	if len(files) == 0 {
		warnings.Printf(warning.OutputUnchecked, "the output cannot be read back, and FFmpeg's %s muxer is not known "+
			"to keep every packet; to be sure, write a file", name)
		return nil
	}
	given, found := tallies{}, tallies{}
	for _, s := range streams {
		given.add(s.From, muxer.Count(s.From))
	}
	for _, file := range files {
		if err := found.addFile(muxer.Context(), target.Output.Storage, file); err != nil {
			err = errors.WithMessagef(err, "what FFmpeg's %s muxer has written cannot be read back", name)
			return fault.InFile(target.Output.Label(), err)
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(given)) {
		lost := given[kind].missingFrom(found[kind])
		if lost == "" {
			continue
		}
		problem := fmt.Sprintf("FFmpeg's %s muxer has left out some of the %s: %s", name, kind, lost)
		switch {
		case kind == astiav.MediaTypeVideo:
			return fault.Hint(errors.New(problem), "choose another container")
		case !target.Output.DropUnsupported:
			return fault.Hint(errors.New(problem), allowLoss)
		}
		warnings.Tell(warning.DataDropped, problem)
	}
	return nil
}

// warnOfWindow tells of an option, meant for live outputs, by which a muxer keeps only the last segments.
func warnOfWindow(out *container.Output, warnings warn.Func) {
	for _, key := range []string{"hls_list_size", "segment_wrap", "window_size", "remove_at_exit"} {
		if value := out.Options[key]; value != "" && value != "0" && value != "false" && !out.Live {
			const message = "with %s=%s, the output does not keep or list every segment that was written"
			warnings.Printf(warning.DataDropped, message, key, value)
		}
	}
}

// tallies counts by type of media. A container may order its streams anew, but not change their types.
type tallies map[astiav.MediaType]tally

type tally struct {
	mux.Count
	isPCM bool // its packets may be cut anew
}

func (t tallies) add(s *av.Stream, count mux.Count) {
	sum := t[s.MediaType()]
	sum.Packets += count.Packets
	sum.Bytes += count.Bytes
	sum.isPCM = sum.isPCM || s.IsPCM()
	t[s.MediaType()] = sum
}

func (t tallies) addFile(ctx context.Context, config storage.Config, name string) error {
	file, err := endpoint.Open(ctx, name, endpoint.Access{Storage: config})
	if err != nil {
		return err
	}
	defer file.Close()
	empty := astiav.AllocPacket()
	defer empty.Free()
	source := &container.Input{Input: file, ReadOptions: container.ReadOptions{Events: container.NoEvents}}
	demuxer, err := demux.Open(ctx, source, demux.ForReading)
	for err == nil {
		var p av.Packet
		p, err = demuxer.ReadPacket(empty)
		if err == nil {
			t.add(p.Stream, mux.Count{Packets: 1, Bytes: int64(p.AV.Size())})
			p.AV.Unref()
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// missingFrom says how much of what was given has not been found, or returns "". Bytes alone do not tell, because
// framing adds some, and packets that have run together cannot be decoded.
func (given tally) missingFrom(found tally) string {
	switch lost := given.Packets - found.Packets; {
	case given.isPCM && found.Bytes < given.Bytes:
		return fmt.Sprintf("%d of %d bytes", given.Bytes-found.Bytes, given.Bytes)
	case !given.isPCM && lost > 0 && (lost > maxJoined || found.Bytes != given.Bytes):
		return fmt.Sprintf("%d of %d packets", lost, given.Packets)
	}
	return ""
}
