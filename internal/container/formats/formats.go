// Package formats opens inputs and outputs, and finds the reader or writer that serves them. It is the one package
// that knows all the containers.
package formats

import (
	"bytes"
	"cmp"
	"context"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/ladder"
	"github.com/mispstamp/mispstamp/internal/container/libav"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/container/referee"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// all is in the order of preference: those that edit in place, and then libavformat, which takes anything.
var all = []container.Format{ladder.Format, isobmff.Format, mpegts.Format, libav.Format}

// NewReader returns the fastest reader for an input.
func NewReader(ctx context.Context, in *container.Input) (container.Reader, error) {
	return first(ctx, in, func(f container.Format) (container.Reader, error) { return f.NewReader(ctx, in) })
}

// NewWriter returns the writer that keeps the most of an input.
func NewWriter(ctx context.Context, in *container.Input, out *container.Output) (container.Writer, error) {
	keepFormat(in, out)
	out.Paced = out.Paced && out.NeedsPacing() && !in.Live && !in.IsPipe()
	if out.Paced {
		out.Shape = mpegts.Pace
	}
	return first(ctx, in, func(f container.Format) (container.Writer, error) { return f.NewWriter(ctx, in, out) })
}

// first returns what the first format that suits an input makes.
func first[T any](ctx context.Context, in *container.Input, try func(container.Format) (T, error)) (made T, err error) {
	if err := receiveIfRTP(ctx, in); err != nil {
		return made, err
	}
	for _, format := range all {
		made, err = try(format)
		if !errors.Is(err, container.ErrUnsuited) {
			break
		}
	}
	return made, Explain(in, err)
}

// receiveIfRTP connects such an input, unless the user has named another demuxer for it.
func receiveIfRTP(ctx context.Context, in *container.Input) error {
	if in.Format != "" && !demux.IsRTP(in.Format) {
		return nil
	}
	isReceived, err := in.ReceiveRTP(ctx, in.Root)
	if isReceived {
		in.Format = ""
	}
	return err
}

// Open opens a path, a URL, or "-" for standard input. Reading stops when ctx ends.
func Open(
	ctx context.Context, name string, access endpoint.Access, options container.ReadOptions,
) (*container.Input, error) {
	access.Download = formatOfURL(name) == container.MPEGTS
	access.Indexed = container.IsMOV(formatOfURL(name))
	opened, err := endpoint.Open(ctx, name, access)
	if err != nil {
		return nil, err
	}
	if err := downloadIfNeeded(opened); err != nil {
		opened.Close()
		return nil, err
	}
	if storage.IsURL(name) && (playlist.Sniff(opened.Head) || playlist.IsManifest(opened.Head)) {
		opened.Live = access.Live // it is a file, but what it lists may come and go
	}
	return &container.Input{Input: opened, ReadOptions: options}, nil
}

// Settle gives an output the format that its name tells, if it has none, and refuses what it can before anything is
// opened. A pipe or a device may be left with none. It may replace none of the inputs.
func Settle(ctx context.Context, out *container.Output, inputs []string) error {
	out.FormatByName = out.Format == ""
	if out.FormatByName {
		out.Format = formatOf(out.Name)
	} else if !muxers.Exists(out.Format) {
		return muxers.NoSuchFormat("writes", out.Format)
	}
	if out.Format == "" && !out.IsStream() {
		isFolder, err := storage.IsFolder(ctx, out.Storage, out.Name)
		if err == nil && !isFolder {
			err = fault.Usage(errors.New("its name does not tell the format; name one with -f"))
		}
		if err != nil {
			return fault.InFile(out.Name, err)
		}
	}
	several := out.Format != "" && muxers.WritesOwnFiles(out.Format)
	if out.Segments != nil && several {
		return fault.Usage(errors.Errorf("%s makes files of its own, and does not go with --segment", out.Format))
	} else if out.Segments != nil {
		if err := out.UsePattern(); err != nil {
			return err
		}
	}
	out.Referee = referee.Judge
	return out.Prepare(ctx, several, inputs)
}

// keepFormat gives an output the input's format if the two have the same extension, and that stands for several.
func keepFormat(in *container.Input, out *container.Output) {
	extension := extensionOf(out.Name)
	isShared := slices.Contains([]string{".mpg", ".mpeg", ".ps", ".vob", ".mod"}, extension)
	if !isShared || !out.FormatByName || extension != extensionOf(in.Name) {
		return
	}
	if format := muxers.ForProgramStream(in.Head); format != "" {
		out.Format = format
	} else if !box.Sniff(in.Head) && mpegts.Sniff(in.Head) {
		out.Format = container.MPEGTS
	}
}

func extensionOf(name string) string {
	if parsed, err := url.Parse(name); storage.IsURL(name) && err == nil {
		name = parsed.Path
	}
	return strings.ToLower(path.Ext(name))
}

func formatOf(name string) string {
	switch scheme := storage.Scheme(name); {
	case scheme == "":
		return muxers.Guess(name)
	case strings.HasPrefix(scheme, "rtmp"):
		return "flv"
	case strings.HasPrefix(scheme, "rtsp"):
		return "rtsp"
	case scheme == "rtp":
		return "rtp_mpegts"
	}
	return cmp.Or(formatOfURL(name), container.MPEGTS)
}

// formatOfURL returns the muxer that the extension in a URL's path stands for, or "".
func formatOfURL(name string) string {
	return muxers.Guess(extensionOf(name))
}

// Explain adds the likely cause to a failure to find any frames.
func Explain(in *container.Input, err error) error {
	isConcat := in.Format == "concat" || bytes.HasPrefix(in.Head, []byte("ffconcat"))
	if isConcat && in.Can.Remote {
		return fault.Hint(err, "FFmpeg opens the files of a concat list by itself, and knows no buckets; "+
			"list them in an HLS playlist")
	} else if isConcat && in.Root != "" {
		return fault.Hint(err, "a concat list is not followed here, "+
			"because nothing could keep it from files outside "+in.Root)
	}
	if in.File == nil && box.Sniff(in.Head) && storage.IsURL(in.Address()) {
		return fault.Hint(err,
			"an MP4 or MOV with its index at the end can be read only from a server that has ranges, "+
				"and this one has not; download it first")
	}
	if in.File == nil && box.Sniff(in.Head) {
		return fault.Hint(err, "an MP4 or MOV with its index at the end cannot be read from a pipe, so name the file")
	}
	if demux.IsInvalidData(err) && in.Init == "" && lacksIndex(in) {
		return errors.WithStack(container.ErrNoIndex)
	}
	return err
}

// lacksIndex reports whether a file is an MP4 that has got as far as its media, and no further.
func lacksIndex(in *container.Input) bool {
	if in.File == nil || !box.Sniff(in.Head) {
		return false
	}
	headers, _ := box.Scan(in.File, in.Size) // it has those before the end
	isIndex := func(h box.Header) bool { return h.Type == "moov" || h.Type == "moof" || h.Type == "meta" }
	return len(headers) > 0 && headers[0].Type == "ftyp" && !slices.ContainsFunc(headers, isIndex)
}
