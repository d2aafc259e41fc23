package follow

import (
	"context"
	"os"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/run/ffmpeg"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/endpoint"
)

// ownProtocols are those by which we open an input ourselves. A file has none.
var ownProtocols = []string{"", "http", "https"}

// openThroughProgram has the user's FFmpeg give us the bytes of an input, by any protocol that it has, such as concat
// or sftp. They are kept in $TMPDIR if they must be read out of order: those of an MP4, or if needsFile.
func (v *Video) openThroughProgram(
	ctx context.Context, access endpoint.Access, options container.ReadOptions, needsFile bool,
) (*container.Input, error) {
	program := v.inputs.program
	args := []string{"-nostdin", "-v", "quiet"}
	own := v.input.Generic(func() []string { return program.ProtocolOptions(ffmpeg.Protocol(v.input.again)) })
	for name, value := range own {
		args = append(args, "-"+name, value)
	}
	args = append(args, "-f", "data", "-raw_packet_size", "65536", "-i", v.input.again)
	args = append(args, "-map", "0", "-c", "copy", "-f", "data", "-")
	bytes, written, err := os.Pipe()
	if err != nil {
		return nil, errors.WithStack(err)
	}
	command := program.Helper(ctx, args...)
	command.Stdout = written
	err = command.Start()
	_ = written.Close() // the program has its own
	context.AfterFunc(ctx, func() { _ = bytes.Close() })
	if err != nil {
		return nil, errors.WithStack(err)
	}
	v.inputs.helpers.Go(func() { _ = command.Wait() }) // the transcode tells of a failure to read

	access.Reader = bytes
	delete(access.Options, "protocol_whitelist")
	in, err := formats.Open(ctx, "-", access, options)
	if err != nil {
		_ = bytes.Close() // that ends the program
		return nil, err
	}
	in.OnClose(func() { _ = bytes.Close() })
	if needsFile || box.Sniff(in.Head) {
		if err := in.Spool(); err != nil {
			in.Close()
			return nil, errors.WithStack(err)
		}
	}
	return in, nil
}
