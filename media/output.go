package media

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/internal/atomicfile"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/pkg/errors"
)

// output is where an Insert or Strip goes.
type output struct {
	name      string
	format    string // a muxer's name; "" until the input's is known
	overwrite bool

	file *atomicfile.File // at most one of these
	set  *atomicfile.Set
}

// newOutput refuses what it can before the input is opened, and creates nothing.
func newOutput(name string, options *Options) (*output, error) {
	o := &output{name: input.Path(name), format: options.OutputFormat, overwrite: options.Overwrite}
	if o.format != "" && !libav.IsMuxer(o.format) {
		return nil, libav.NoSuchFormat("writes", o.format)
	}
	if o.format == "" {
		o.format = formatOf(o.name)
	}
	if !o.isPath() {
		return o, nil
	}
	info, err := os.Stat(o.name)
	switch isDevice := err == nil && !info.Mode().IsRegular() && !info.IsDir(); {
	case isDevice:
	case err == nil && info.IsDir():
		return nil, fault.InFile(o.name, errors.New("it is a folder"))
	case o.format == "":
		return nil, fault.Usage(fault.InFile(o.name, errors.New("its name does not tell the format; name one with -f")))
	case err == nil && !o.overwrite:
		return nil, fault.InFile(o.name, errors.WithStack(atomicfile.ErrExists))
	}
	return o, nil
}

func formatOf(name string) string {
	switch scheme := input.Scheme(name); {
	case scheme == "":
		return libav.GuessFormat(name)
	case strings.HasPrefix(scheme, "rtmp"):
		return "flv"
	case strings.HasPrefix(scheme, "rtsp"):
		return "rtsp"
	case scheme == "rtp":
		return "rtp_mpegts"
	}
	return cmp.Or(input.FormatOfURL(name), libav.MPEGTS)
}

func (o *output) isPath() bool { return o.name != "-" && !input.IsURL(o.name) }

func (o *output) label() string { return label(o.name, "standard output") }

// chooseFormat makes a pipe or a device take the input's format, unless it was given one.
func (o *output) chooseFormat(inputFormat string) error {
	if o.format == "" {
		if o.format = inputFormat; !libav.IsMuxer(o.format) {
			return fault.Usage(errors.Errorf("FFmpeg cannot write %s, so name the output's format with -f", o.format))
		}
	}
	return nil
}

// forMuxer creates the output, and returns the URL that FFmpeg is to write.
func (o *output) forMuxer(live bool) (url string, seekable bool, err error) {
	switch {
	case o.name == "-":
		return "pipe:1", false, nil
	case !o.isPath():
		return o.name, false, nil
	case libav.WritesOwnFiles(o.format) && live: // players read a live playlist while it grows
		return "file:" + o.name, true, nil
	case libav.WritesOwnFiles(o.format):
		set, err := atomicfile.CreateSet(o.name, o.overwrite)
		if err != nil {
			return "", false, err
		}
		o.set = set
		return "file:" + set.Name(), true, nil
	}
	if err := o.createFile(); err != nil {
		return "", false, err
	}
	return "file:" + o.file.Name(), o.file.IsSeekable(), nil
}

// regularFile returns the temporary file, if the output is one.
func (o *output) regularFile() io.WriteSeeker {
	if o.file == nil || !o.file.IsSeekable() {
		return nil
	}
	return o.file
}

func (o *output) createFile() error {
	file, err := atomicfile.Create(o.name, o.overwrite)
	if err == nil {
		o.file = file
	}
	return err
}

func (o *output) commit(inspect func(string, Summary) error, sum Summary) error {
	var staged interface {
		Name() string
		Commit() error
	}
	switch {
	case o.file != nil:
		staged = o.file
	case o.set != nil:
		staged = o.set
	default:
		return nil
	}
	if inspect != nil && (o.file == nil || o.file.IsSeekable()) {
		if err := inspect(staged.Name(), sum); err != nil {
			return err
		}
	}
	return staged.Commit()
}

// salvage keeps what was recorded before a failure, and adds its name to the error.
func (o *output) salvage(failure error) error {
	if o.file == nil || !o.file.IsSeekable() {
		return failure
	}
	name, err := o.file.Salvage()
	if err != nil {
		return failure
	}
	return fault.Hint(failure, fmt.Sprintf("what was recorded is kept in %s", name))
}

func (o *output) discard() {
	if o.file != nil {
		o.file.Discard()
	}
	if o.set != nil {
		o.set.Discard()
	}
}

// forBytes creates the output, for a writer of transport packets of a size.
func (o *output) forBytes(ctx context.Context, packetSize int) (io.WriteCloser, error) {
	switch {
	case o.name == "-":
		return unclosed{os.Stdout}, nil
	case o.isPath():
		err := o.createFile()
		return unclosed{o.file}, err
	}
	var options libav.Options
	if input.Scheme(o.name) == "srt" {
		options = libav.Options{"linger": "5"} // seconds; without it, closing drops all that is yet to be sent
	}
	connection, _, err := libav.Connect(ctx, o.name, true, options)
	if err != nil || !slices.Contains([]string{"udp", "udplite", "srt"}, input.Scheme(o.name)) {
		return connection, err
	}
	return &datagrams{to: connection, pending: make([]byte, 0, 7*packetSize)}, nil
}
