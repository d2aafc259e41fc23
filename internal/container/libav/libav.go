// Package libav reads any container, and remuxes it to any other, through libavformat. Its parts are below it, and each
// imports only those on the lines below its own:
//
//	remux                 joins the parts, and decides what may be lost
//	mux                   the muxer, and where its bytes go
//	demux, stage, decode  the demuxer; the steps that packets take from it to a muxer; the decoder
//	av, muxers            the streams and packets that all share; the table of what differs between containers
package libav

import (
	"context"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/container/libav/remux"
)

// Format reads and writes whatever libavformat does.
var Format = container.Format{NewReader: newReader, NewWriter: remux.NewWriter}

func newReader(ctx context.Context, in *container.Input) (container.Reader, error) {
	return demux.Open(ctx, in, demux.ForReading)
}

// ShowLog turns FFmpeg's own messages on stderr on or off. Those that explain an error reach the error either way.
func ShowLog(show bool) {
	if show {
		astiav.SetLogLevel(astiav.LogLevelVerbose)
	} else {
		astiav.SetLogLevel(astiav.LogLevelQuiet)
	}
}
