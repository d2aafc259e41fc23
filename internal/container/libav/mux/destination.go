package mux

import (
	"context"
	"io"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// recentSegments is with how many of the latest segments a new one's name is compared. A name that repeats does so at
// once, and a live output must not keep them all.
const recentSegments = 64

// destination takes a muxer's bytes, and those of the files that it opens by itself, whose failures it would not tell
// of. It is a [shim.Opener].
type destination struct {
	target   *Target
	out      *container.Output
	ctx      context.Context
	cancel   context.CancelCauseFunc
	opened   func() // these two are from [endpoint.Output.Context]
	done     func()
	watch    *shim.Watch
	watchdog *live.Watchdog
	defaults shim.Options // for FFmpeg's protocols
	naming   naming
	lists    lists

	// These amend what the muxer writes.
	annotator playlist.Annotator
	describer *mpegts.Describer // nil unless there is KLV in a transport stream
	events    *isobmff.Events   // nil unless there is KLV in fragments
	inband    *inband           // nil unless those are of DASH

	// The bytes go to a sink or to a protocol, or to neither if the muxer opens all by itself.
	sink     *endpoint.Sink
	bridge   *shim.Bridge // to the sink
	amender  io.Closer    // between the two, or nil
	protocol *shim.Protocol

	mutex    sync.Mutex // some muxers work on threads of their own
	segments []string   // that the muxer has opened
	failure  error
	ignored  int // failures, as the user has asked
}

func newDestination(ctx context.Context, target *Target) (_ *destination, err error) {
	d := &destination{target: target, out: target.Output}
	ctx, d.opened, d.done = d.out.Context(ctx)
	d.watchdog = d.out.Watchdog(ctx)
	d.watch, d.defaults, err = d.out.Watch(d.watchdog.Context())
	if err != nil {
		d.watchdog.Stop()
		d.done()
		return nil, err
	}
	d.ctx, d.cancel = context.WithCancelCause(ctx)
	return d, nil
}

// attach gives a muxer its output, unless one of FFmpeg's protocols must.
func (d *destination) attach(muxer *astiav.FormatContext) (needsProtocol bool, err error) {
	d.watch.Attach(muxer)
	d.watch.Serve(muxer, d)
	if muxers.WritesOwnFiles(d.out.Format) {
		return false, nil
	}
	if !d.out.TakesBytes() || endpoint.HasFileOption(d.out.Options) {
		return true, nil
	}
	d.sink, err = d.out.Open(d.ctx, d.target.packetSize())
	if err != nil {
		return false, err
	}
	var w io.Writer = d.sink
	if !d.target.IsSeekable {
		w = unbuffered{d.sink}
	} else if d.out.Live {
		w = unbufferedFile{unbuffered{d.sink}, d.sink}
	}
	if amender := d.amenderOfKLV(w); amender != nil {
		d.amender = amender
		w = amender
	}
	d.bridge, err = shim.WriteTo(muxer, w)
	return false, err
}

// openProtocol gives a muxer a URL as its output, and takes the options that the protocol uses out of the dictionary.
func (d *destination) openProtocol(muxer *astiav.FormatContext, url string, options *astiav.Dictionary) error {
	err := d.watchdog.Connect(func() (err error) {
		d.protocol, err = d.watch.Open(url, astiav.IOContextFlagWrite, options, d.defaults)
		return err
	})
	if err != nil {
		return live.Explain(url, err)
	}
	d.protocol.Serve(muxer)
	return nil
}

// amenderOfKLV returns a writer that does for the KLV what the muxer does not, or nil if there is no need.
func (d *destination) amenderOfKLV(w io.Writer) io.WriteCloser {
	switch {
	case d.describer != nil:
		return d.describer.Writer(w)
	case d.events != nil:
		return d.events.Writer(w)
	}
	return nil
}

// Open implements [shim.Opener]. After a failure it opens nothing, so that no playlist names a segment that is lost.
func (d *destination) Open(r *shim.Request) (io.Closer, error) {
	r.URL = d.naming.real(r.URL)
	if !r.Writing {
		return nil, d.prepareReading(r)
	}
	if err := d.err(); err != nil {
		return nil, err
	}
	if err := d.noteSegment(r); err != nil {
		return nil, err
	}
	file, err := d.out.OpenPart(d.ctx, r)
	if file == nil || r.Options["method"] == "DELETE" {
		return file, err
	}
	if d.out.Format == muxers.HLS && strings.Contains(path.Base(r.URL), ".m3u8") {
		return &annotatedFile{name: r.URL, file: file, to: d}, nil
	}
	if d.inband != nil && !d.inband.carries(r.URL) {
		return d.inband.declareIn(file), nil
	}
	if amender := d.amenderOfKLV(file); amender != nil {
		return amendedFile{amender, file}, nil
	}
	return file, nil
}

// prepareReading is for a file that the muxer wants to read, which FFmpeg then opens.
func (d *destination) prepareReading(r *shim.Request) error {
	if d.sink != nil { // for faststart, it reads what it has written
		return d.sink.Drain()
	}
	if _, exists := endpoint.LocalFile(r.URL); !exists { // for append_list, the playlist that is to be replaced
		r.URL = d.out.Unstaged(r.URL)
	}
	return nil
}

// noteSegment refuses to write a segment over another, as a name with a time in it can, unless the user has asked.
func (d *destination) noteSegment(r *shim.Request) error {
	name := strings.TrimSuffix(r.URL, ".tmp")
	isMedia := storage.IsSegmentName(name) || path.Ext(name) == path.Ext(d.out.Name)
	isList := strings.Contains(path.Base(name), ".m3u8") || path.Ext(name) == ".mpd"
	if r.Options["method"] == "DELETE" || !isMedia || isList {
		return nil
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	mayReuse := d.out.Options["segment_wrap"] != "" || d.out.Options["hls_fmp4_init_resend"] != ""
	// The muxer opens a single file twice before it writes any of it. Of two uploads, the empty one would be the last.
	mayReuse = mayReuse || (strings.Contains(d.out.Options["hls_flags"], "single_file") && storage.IsLocal(r.URL))
	if !mayReuse && slices.Contains(d.segments[max(len(d.segments)-recentSegments, 0):], r.URL) {
		return errors.New("an earlier segment has that name, and would be lost; put a number in the pattern")
	}
	d.segments = append(d.segments, r.URL)
	if d.out.Live && len(d.segments) > 2*recentSegments {
		d.segments = slices.Delete(d.segments, 0, recentSegments)
	}
	return nil
}

// files returns those that hold the packets and can be read back.
func (d *destination) files() (files []string) {
	if file := d.out.TemporaryFile(); file != "" {
		return []string{file}
	}
	for _, url := range d.segments {
		name, exists := endpoint.LocalFile(url)
		if exists && path.Ext(name) == path.Ext(d.out.Name) && !slices.Contains(files, name) {
			files = append(files, name)
		}
	}
	return files
}

// Failed implements [shim.Opener].
func (d *destination) Failed(url string, writing bool, err error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if !writing || d.failure != nil { // a muxer may look for a playlist to go on with
		return
	}
	if isTrue(d.out.Options["ignore_io_errors"]) {
		d.ignored++
		return
	}
	name := endpoint.ShortName(d.naming.real(url))
	d.failure = errors.WithMessage(fault.Plain(live.Explain(name, err)), "writing "+fault.MaskName(name))
	if errors.Is(err, fault.ErrStalled) { // each other file that is open would wait as long again
		d.cancel(err)
	}
}

// err returns the first failure that is known so far.
func (d *destination) err() error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.failure == nil {
		d.failure = d.watchdog.Err()
	}
	if d.failure == nil && d.watch.HasLost() {
		d.failure = errors.New(d.watch.TakeLog().Text)
	}
	if d.bridge != nil && d.bridge.Err() != nil {
		return d.bridge.Err()
	}
	return d.failure
}

// beginIndex says that the muxer is about to write its trailer.
func (d *destination) beginIndex() {
	if d.sink != nil {
		d.sink.BeginIndex()
	}
}

// close ends the output of a muxer that has been freed, and returns the first failure.
func (d *destination) close(warnings warn.Func) (err error) {
	d.watch.CloseFiles()
	if d.amender != nil {
		err = d.amender.Close()
	}
	if earlier := d.err(); earlier != nil {
		return earlier
	}
	if err != nil {
		return err
	}
	if d.sink != nil {
		err = d.sink.Close()
		d.sink = nil
	}
	if d.protocol != nil {
		err = d.watchdog.Do(d.protocol.Close)
		d.protocol = nil
	}
	if d.ignored > 0 {
		const message = "files of the output that could not be written, which ignore_io_errors allows: %d"
		warnings.Printf(warning.DataDropped, message, d.ignored)
	}
	return err
}

// free must follow the freeing of the muxer.
func (d *destination) free() {
	if d.bridge != nil {
		d.bridge.Free()
	}
	if d.sink != nil {
		d.sink.Abandon()
	}
	if d.protocol != nil {
		_ = d.watchdog.Do(d.protocol.Close) // the output has failed already
	}
	d.cancel(nil)
	d.done()
	d.watch.Free()
	d.watchdog.Stop()
}
