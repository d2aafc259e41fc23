// Package ladder reads a finished presentation of HLS or DASH, and splices it into another of the same kind.
//
// Package playlist says what the presentation lists. The segments of each rendition of video are then read end to end,
// as one stream, by mpegts or isobmff. To write, each of them is spliced into a file of its own name, every other file
// is copied, and the documents get the few edits that must follow: byte ranges, and bandwidths.
//
// The renditions are dealt with one after another, so memory does not grow with their number. A presentation that is
// still growing, or that goes into another container, is left to libavformat.
package ladder

import (
	"context"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// FFmpeg's names for the two formats.
const hls, dash = "hls", "dash"

// Format reads presentations, and edits them in place.
var Format = container.Format{NewReader: newReader, NewWriter: newWriter}

func formatOf(in *container.Input) string {
	switch {
	case playlist.Sniff(in.Head):
		return hls
	case playlist.IsManifest(in.Head):
		return dash
	}
	return ""
}

func isOurs(in *container.Input) bool {
	format := formatOf(in)
	return format != "" && !in.OnlyLibav && in.Init == "" && (in.Format == "" || in.Format == format)
}

func newReader(ctx context.Context, in *container.Input) (container.Reader, error) {
	if !isOurs(in) {
		return nil, container.ErrUnsuited
	}
	l, err := open(ctx, in, false)
	if errors.As(err, new(unsuited)) || errors.Is(err, errEncrypted) { // FFmpeg reads SAMPLE-AES
		return nil, container.ErrUnsuited
	} else if err != nil {
		return nil, err
	}
	return &reader{ladder: l}, nil
}

func newWriter(ctx context.Context, in *container.Input, out *container.Output) (container.Writer, error) {
	if !isOurs(in) || out.Format != formatOf(in) || len(out.Options) > 0 {
		return nil, container.ErrUnsuited
	}
	var l *ladder
	err := error(unsuited("its output is in no folder or bucket"))
	if out.IsPath() && !out.IsStream() {
		l, err = open(ctx, in, true)
	}
	var why unsuited
	if !errors.As(err, &why) {
		return &writer{ladder: l, out: out}, err
	}
	if why != hasNoVideo { // which will be refused
		in.Events.Warn.Printf(warning.Remuxed, "%s, so it is not spliced: the output has segments of its own", why)
	}
	return nil, container.ErrUnsuited
}

// unsuited is why a presentation is left to libavformat.
type unsuited string

const hasNoVideo unsuited = "it has no video that can be stamped"

func (u unsuited) Error() string { return string(u) }
