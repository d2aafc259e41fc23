package stamper

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/run/output"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/provenance/pictures"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// part is a file, or a presentation, that is stamped in one go.
type part struct {
	path       string
	init       string // of a segment
	format     string // if its name does not tell
	isPlaylist bool

	streams []*videoStream      // its video, in order
	tracks  []*container.Stream // the same, as its reader has them
}

// written is what FFmpeg has made of a destination.
type written struct {
	*output.Destination
	streams []*videoStream
	opened  []string // the files that its muxers have opened
}

// parts returns them in the order of their frames.
func (w written) parts() (parts []*part, err error) {
	format := w.InnerFormat()
	if muxers.Guess(w.Name) == format {
		format = ""
	}
	switch {
	case w.Shape == output.Presentation && w.Format == "dash":
		return w.partsOfManifest()
	case w.Shape == output.Presentation:
		return w.partsOfPlaylists()
	case w.Shape == output.SingleFile:
		return []*part{{path: w.Path(), format: format, streams: w.streams}}, nil
	}
	names := namesOf(w.Path())
	for _, path := range w.opened {
		if names.MatchString(path) && path != w.Muxer.Value("segment_list") {
			parts = append(parts, &part{path: path, format: format, streams: w.streams})
		}
	}
	return parts, nil
}

var conversion = regexp.MustCompile(`%\d*[^%\d]`)

// namesOf matches the names that a pattern of printf or strftime can give.
func namesOf(pattern string) *regexp.Regexp {
	const wordy = "aAbBchpxXZzFTRDe" // the conversions of strftime that give more than digits
	var literals []string
	for _, literal := range conversion.Split(strings.ReplaceAll(pattern, "%%", "\x00"), -1) {
		literals = append(literals, regexp.QuoteMeta(strings.ReplaceAll(literal, "\x00", "%")))
	}
	value := `\d+`
	if strings.ContainsAny(strings.Join(conversion.FindAllString(pattern, -1), ""), wordy) {
		value = `[^/]*`
	}
	return regexp.MustCompile("^" + strings.ToValidUTF8(strings.Join(literals, value), ".") + "$")
}

func (p *part) open(ctx context.Context) (*container.Input, error) {
	options := container.ReadOptions{Init: p.init, Events: container.NoEvents}
	return formats.Open(ctx, p.path, endpoint.Access{Options: p.inputOptions()}, options)
}

// inputOptions lets a playlist name its key by a URL, as the user has had FFmpeg do.
func (p *part) inputOptions() map[string]string {
	if !p.isPlaylist {
		return nil
	}
	return map[string]string{"protocol_whitelist": "file,http,https,data"}
}

var errNoFrames = errors.New("it has no video")

// readTracks reads the part's header.
func (p *part) readTracks(ctx context.Context) error {
	in, err := p.open(ctx)
	if errors.Is(err, backend.ErrEmpty) {
		return errNoFrames
	} else if err != nil {
		return err
	}
	defer in.Close()
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return err
	}
	p.tracks = slices.DeleteFunc(slices.Clone(reader.Streams()), func(s *container.Stream) bool {
		return !s.IsAnyVideo()
	})
	if len(p.tracks) == 0 {
		return errNoFrames
	} else if len(p.tracks) != len(p.streams) {
		return errors.Errorf("it has %d video streams, and FFmpeg has told of %d", len(p.tracks), len(p.streams))
	}
	return nil
}

// streamAt returns the stream of the track that has an index.
func (p *part) streamAt(index int) *videoStream {
	return p.streams[slices.IndexFunc(p.tracks, func(track *container.Stream) bool { return track.Index == index })]
}

// indexesOf returns those of the tracks of one kind.
func (p *part) indexesOf(kind container.Kind) (indexes []int) {
	for _, track := range p.tracks {
		if track.Kind == kind {
			indexes = append(indexes, track.Index)
		}
	}
	return indexes
}

// openPictures opens one of its streams, to be decoded.
func (p *part) openPictures(ctx context.Context, stream *videoStream) (pictures.Copy, error) {
	track := p.tracks[slices.Index(p.streams, stream)]
	in, err := p.open(ctx)
	if err == nil && track.Kind == container.OtherVideo { // only libavformat can describe it
		in.OnlyLibav = true
		in.AdoptsVideo = true
	}
	return pictures.Copy{In: in, Stream: track.Index}, err
}
