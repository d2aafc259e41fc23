package libav

import (
	"cmp"
	"context"
	"io"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// outlet takes a muxer's bytes, and those of the files that it opens by itself, whose failures it would not tell of.
// It is a [shim.Opener].
type outlet struct {
	to           *container.Output
	seekable     bool
	ctx          context.Context
	cancel       context.CancelCauseFunc
	opened, done func() // see [endpoint.Output.Context]
	watch        *shim.Watch
	annotator    playlist.Annotator
	describer    *mpegts.Describer // nil unless there is KLV in a transport stream
	events       *isobmff.Events   // nil unless there is KLV in fragments

	sink      *endpoint.Sink // with bridge, or else protocol, or neither if the muxer opens all by itself
	bridge    *shim.Bridge
	described io.Closer
	protocol  *shim.Protocol

	mutex   sync.Mutex
	written []string // the segments that the muxer has opened
	failure error
	ignored int // failures, as the user has asked
}

// fileOptions are the options of FFmpeg's own file protocol.
var fileOptions = []string{"truncate", "blocksize", "follow", "seekable"}

func hasFileOption(options shim.Options) bool {
	return slices.ContainsFunc(fileOptions, func(key string) bool { return options[key] != "" })
}

// open gives a muxer its output, unless FFmpeg's protocols are to: then it returns false.
func (o *outlet) open(fc *astiav.FormatContext, packetSize int) (opened bool, err error) {
	if !o.to.TakesBytes() || hasFileOption(o.to.Options) {
		return false, nil
	}
	if o.sink, err = o.to.Open(o.ctx, packetSize); err != nil {
		return false, err
	}
	var w io.Writer = o.sink
	if !o.seekable {
		w = prompt{o.sink}
	} else if o.to.Live {
		w = promptFile{prompt{o.sink}, o.sink}
	}
	if described := o.withKLV(w); described != nil {
		w, o.described = described, described
	}
	o.bridge, err = shim.WriteTo(fc, w)
	return true, err
}

// prompt sends what it is given without waiting for more.
type prompt struct{ sink *endpoint.Sink }

type promptFile struct {
	prompt
	io.Seeker
}

func (p prompt) Write(data []byte) (int, error) {
	defer p.sink.Flush()
	return p.sink.Write(data)
}

// Open implements [shim.Opener]. After a failure it opens nothing, so that no playlist names a segment that is lost.
func (o *outlet) Open(r *shim.Request) (io.Closer, error) {
	if !r.Writing {
		if o.sink != nil { // for faststart, the muxer reads what it has written
			return nil, o.sink.Drain()
		}
		if !storage.IsFile(strings.TrimPrefix(r.URL, "file:")) { // for append_list, the playlist that is to be replaced
			r.URL = o.to.Unstaged(r.URL)
		}
		return nil, nil
	}
	if err := o.err(); err != nil {
		return nil, err
	}
	if err := o.noteSegment(r); err != nil {
		return nil, err
	}
	file, err := o.to.OpenPart(o.ctx, r)
	switch {
	case file == nil:
		return nil, err
	case o.to.Format == hls && strings.Contains(path.Base(r.URL), ".m3u8"):
		return &annotatedFile{name: r.URL, file: file, annotator: &o.annotator}, nil
	}
	if described := o.withKLV(file); described != nil {
		return describedFile{described, file}, nil
	}
	return file, nil
}

// withKLV returns a writer that does for the KLV what the muxer does not, or nil if there is no need.
func (o *outlet) withKLV(w io.Writer) io.WriteCloser {
	switch {
	case o.describer != nil:
		return o.describer.Writer(w)
	case o.events != nil:
		return o.events.Writer(w)
	}
	return nil
}

// noteSegment refuses to write a segment over another, as a name with a time in it can, unless the user has asked for that.
func (o *outlet) noteSegment(r *shim.Request) error {
	const recent = 64 // the names that are kept of a live output
	o.mutex.Lock()
	defer o.mutex.Unlock()
	name, reuses := strings.TrimSuffix(r.URL, ".tmp"), o.to.Options["segment_wrap"] != "" || o.to.Options["hls_fmp4_init_resend"] != ""
	if r.Options["method"] == "DELETE" || (!storage.IsSegmentName(name) && path.Ext(name) != path.Ext(o.to.Name)) || strings.Contains(name, ".m3u8") || path.Ext(name) == ".mpd" {
		return nil
	}
	if slices.Contains(o.written[max(len(o.written)-recent, 0):], r.URL) && !reuses {
		return errors.New("an earlier segment has that name, and would be lost; put a number in the pattern")
	}
	if o.written = append(o.written, r.URL); o.to.Live && len(o.written) > 2*recent {
		o.written = slices.Delete(o.written, 0, recent)
	}
	return nil
}

type describedFile struct {
	io.WriteCloser
	file io.Closer
}

func (d describedFile) Close() error { return cmp.Or(d.WriteCloser.Close(), d.file.Close()) }

// Failed implements [shim.Opener].
func (o *outlet) Failed(url string, writing bool, err error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	switch ignores := o.to.Options["ignore_io_errors"]; {
	case !writing || o.failure != nil: // a muxer may look for a playlist to go on with
	case ignores == "1" || ignores == "true":
		o.ignored++
	default:
		if storage.IsLocal(url) {
			url = filepath.Base(url)
		}
		o.failure = errors.WithMessage(fault.Plain(live.Explain(url, err)), "writing "+fault.MaskName(strings.TrimPrefix(url, "file:")))
	}
}

// err returns the first failure that is known so far.
func (o *outlet) err() error {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.failure == nil && o.watch.HasLost() {
		o.failure = errors.New(o.watch.TakeLog().Text)
	}
	if o.bridge != nil {
		return cmp.Or(o.bridge.Err(), o.failure)
	}
	return o.failure
}

// close ends the output of a muxer that has been freed, and returns the first failure.
func (o *outlet) close(warnings warn.Func) (err error) {
	o.watch.CloseFiles()
	if o.described != nil {
		err = o.described.Close()
	}
	if err = cmp.Or(o.err(), err); err != nil {
		return err
	}
	if sink := o.sink; sink != nil {
		o.sink, err = nil, sink.Close()
	}
	if protocol := o.protocol; protocol != nil {
		o.protocol, err = nil, protocol.Close()
	}
	if o.ignored > 0 {
		warnings.Printf(warning.DataDropped, "files of the output that could not be written, which ignore_io_errors allows: %d", o.ignored)
	}
	return err
}

// free must follow the freeing of the muxer.
func (o *outlet) free() {
	if o.bridge != nil {
		o.bridge.Free()
	}
	if o.sink != nil {
		o.sink.Abandon()
	}
	if o.protocol != nil {
		_ = o.protocol.Close() // the output has failed already
	}
	o.cancel(nil)
	o.done()
	o.watch.Free()
}
