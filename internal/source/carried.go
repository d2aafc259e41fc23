package source

import (
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
)

// carried is the source that needs no naming: each picture keeps the stamp that it came into a transcoder with.
var carried = Kind{open: perStream(carryStamps)}

func carryStamps(r *request, _ *container.Stream) (*Clock, error) {
	if r.input.Trace == nil {
		return nil, errNoSource("only the ffmpeg program can tell which picture of its input a frame was made from")
	}
	errNone := errNoSource("the pictures being transcoded have no time stamps to carry")
	return &Clock{Time: r.input.Trace.CarryStamps(nil, errNone, r.Warn)}, nil
}

func errNoSource(why string) error {
	return errors.Errorf("%s, and there is no source of time; give one of %s", why, flagList())
}
