package demux

import (
	"bytes"
	"cmp"
	"context"
	"crypto/aes"
	"io"
	"io/fs"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
)

var errNotWhole = errors.New("it is damaged or cut short")

// opener gives a demuxer its bytes, and those of the files that it asks for. On their way it notes what the demuxer
// will not show, and it ends the reading at a failure that the demuxer would pass over. It is a [shim.Opener].
type opener struct {
	ctx       context.Context
	source    *container.Input
	fail      func(error)
	root      string // if not "", the folder or URL outside which the input may name nothing
	ownURL    string // the input's, if FFmpeg is to open that
	openedOwn bool

	isList          bool // the input is a playlist or a manifest, and every file that it names is needed
	isManifest      bool
	impliesSegments bool // FFmpeg works out how many segments the manifest has, and may ask for one more
	absentSegments  int  // of those

	playlists playlists
	boxes     boxNotes
	structure structure
	tap       mpegts.Tap
	joiner    mpegts.Joiner // of the input itself
}

func newOpener(ctx context.Context, source *container.Input, purpose Purpose, fail func(error)) *opener {
	return &opener{
		ctx:       ctx,
		source:    source,
		fail:      fail,
		root:      source.Confinement(source.Root),
		playlists: playlists{warn: source.Events.Warn},
		boxes:     boxNotes{source: source},
		structure: newStructure(source, purpose),
	}
}

func isList(head []byte) bool { return playlist.Sniff(head) || playlist.IsManifest(head) }

func isTransport(head []byte) bool { return !box.Sniff(head) && mpegts.Sniff(head) }

// isSegmented reports whether the input is a manifest, or a playlist of segments has been read.
func (o *opener) isSegmented() bool { return len(o.playlists.media) > 0 || o.isManifest }

func (o *opener) failsToJoin() bool { return o.joiner.Fails || o.playlists.failToJoin() }

// Open implements [shim.Opener].
func (o *opener) Open(r *shim.Request) (io.Closer, error) {
	if r.URL == o.ownURL && !o.openedOwn {
		o.openedOwn = true
		r.Unlisted = o.root != ""
		return nil, nil
	}
	in, err := o.source.OpenPart(o.ctx, r, o.root, o.isList && !o.impliesSegments)
	if err != nil {
		return nil, err
	}
	offset, _ := strconv.ParseInt(r.Options["offset"], 10, 64) // with none, it is zero
	counted := o.playlists.noteSegment(endpoint.NameOf(r.URL), r.URL, offset, in != nil)
	if in == nil {
		return nil, nil
	}
	var file io.ReadCloser
	err = o.narrow(in, offset, r.Options["end_offset"])
	if err == nil {
		err = o.checkIsMedia(in)
	}
	if err == nil {
		file, err = o.bytesOf(in, counted)
	}
	if err != nil {
		in.Close()
		return nil, err
	}
	return file, nil
}

// narrow cuts out the range that a manifest asks of a file, which FFmpeg does only over HTTP.
func (o *opener) narrow(in *endpoint.Input, from int64, end string) error {
	if to, err := strconv.ParseInt(end, 10, 64); err == nil && o.isManifest && in.File != nil && in.Location == "" {
		return in.Narrow(from, to)
	}
	return nil
}

// checkIsMedia refuses a segment that is not what its name says, such as a page of text or a run of zeros, at which a
// demuxer would stop or skip.
func (o *opener) checkIsMedia(in *endpoint.Input) error {
	name, _, _ := strings.Cut(in.Name, "?")
	if format := muxers.Guess(name); !o.isList || (format != container.MPEGTS && !container.IsMOV(format)) {
		return nil
	}
	isShortTransport := len(in.Head) < 3*transportPacket && bytes.HasPrefix(in.Head, []byte{syncByte})
	mayBeKey := len(in.Head) == aes.BlockSize // that may have any name
	if box.Sniff(in.Head) || mpegts.Sniff(in.Head) || isShortTransport || mayBeKey {
		return nil
	}
	return errors.New("it is not media")
}

// bytesOf returns those of the input, or of a file that it names, which may be counted for a playlist.
func (o *opener) bytesOf(in *endpoint.Input, counted *mediaPlaylist) (_ io.ReadCloser, err error) {
	p := &part{in: in, counted: counted}
	isOwn := in == o.source.Input
	if !isOwn {
		p.failed = func(err error) { o.Failed(in.Name, false, err) }
	}
	var r io.Reader = in.Stream
	if in.File != nil {
		r = io.NewSectionReader(in.File, 0, in.Size)
	}
	if isOwn {
		r = o.structure.follow(r)
	}
	switch {
	case isList(in.Head):
		r, err = o.readList(in, r)
	case isTransport(in.Head):
		r = o.tap.Reader(r, in.Head, o.placeOf(isOwn, counted))
	case !box.Sniff(in.Head):
	case isOwn && in.File != nil: // see boxNotes.scanInput
	case in.File != nil && in.Location == "":
		if isWhole := o.boxes.scanPart(in.File, in.Size); o.isList && !isWhole {
			err = errNotWhole
		}
	default:
		walker := &box.Walker{Found: o.boxes.note}
		r = tee(r, walker)
		if o.isList {
			p.isWhole = walker.IsWhole
		}
	}
	p.reader = r
	if seeker, ok := r.(io.Seeker); ok {
		return seekingPart{p, seeker}, err
	}
	return p, err
}

// placeOf returns where a transport stream stands: it is the input itself, or the latest segment of a playlist.
func (o *opener) placeOf(isOwn bool, m *mediaPlaylist) mpegts.Segment {
	switch {
	case m != nil:
		return mpegts.Segment{Position: m.position, Joiner: &m.joiner, Discontinuous: m.restarts}
	case isOwn && o.source.JoinsPIDs:
		return mpegts.Segment{Joiner: &o.joiner}
	}
	return mpegts.Segment{}
}

// readList reads a playlist or a manifest, and returns what FFmpeg is to be shown of it.
func (o *opener) readList(in *endpoint.Input, r io.Reader) (io.Reader, error) {
	text, err := readWithinLimits(in, r)
	if err != nil {
		return nil, err
	}
	o.isList = true
	if !playlist.Sniff(text) {
		manifest, err := playlist.ReadManifest(text)
		o.isManifest = true
		o.impliesSegments = manifest.Implied
		if manifest.HasEvents {
			o.source.AddUnsupported("the manifest's events")
		}
		return bytes.NewReader(manifest.Text), err
	}
	parsed := playlist.Parse(text)
	for _, what := range parsed.Unshown {
		o.source.AddUnsupported(what)
	}
	m := o.playlists.note(in.Name, text, parsed)
	// Only a server can tell that a recording is over. On a stored playlist FFmpeg would wait for ever.
	if m != nil && !in.IsServed() && m.hasStopped(in.Modified()) {
		text = append(text, "\n"+playlist.EndTag+"\n"...)
	}
	return bytes.NewReader(text), nil
}

// readWithinLimits reads the text of a list, and refuses one that would take FFmpeg too much memory.
func readWithinLimits(in *endpoint.Input, r io.Reader) ([]byte, error) {
	text := bytes.NewBuffer(make([]byte, 0, min(in.Size, playlist.MaxSize)+bytes.MinRead))
	if _, err := text.ReadFrom(io.LimitReader(r, playlist.MaxSize+1)); err != nil {
		return nil, errors.WithStack(err)
	}
	base, _, _ := strings.Cut(cmp.Or(in.Location, in.Name), "?")
	return text.Bytes(), playlist.CheckLimits(base, text.Bytes())
}

// checkConcat holds a concat list, which FFmpeg reads by itself, to the limits of a playlist.
func checkConcat(in *container.Input) error {
	if in.File == nil || (in.Format != concat && !bytes.HasPrefix(in.Head, []byte("ffconcat"))) {
		return nil
	}
	_, err := readWithinLimits(in.Input, io.NewSectionReader(in.File, 0, in.Size))
	return err
}

// Failed implements [shim.Opener].
func (o *opener) Failed(url string, _ bool, err error) {
	switch {
	case errors.Is(err, storage.ErrOutside):
		o.fail(err)
	case url == o.ownURL:
		o.fail(live.Explain(url, err))
	case o.impliesSegments && errors.Is(err, fs.ErrNotExist):
		o.absentSegments++
	case o.isList:
		name := fault.MaskName(endpoint.NameOf(url))
		cause := fault.Plain(live.Explain(url, err))
		o.fail(errors.WithMessagef(cause, "its segment or playlist %s cannot be read", name))
	}
}

// noteConcatenated tells a concat list of the files that it names, which its demuxer opens unseen.
func noteConcatenated(list *container.Input) {
	if !list.IsNamed {
		return
	}
	text, _ := io.ReadAll(io.NewSectionReader(list.File, 0, playlist.MaxSize)) // the demuxer has read it
	for _, name := range playlist.ConcatFiles(text) {
		name = strings.TrimPrefix(name, "file:")
		list.Parts.Add(name, filepath.Join(filepath.Dir(list.Name), name))
	}
}
