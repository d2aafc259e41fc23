package demux

import (
	"bytes"
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/container/mpegps"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/retry"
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

	isList bool // the input is a playlist or a manifest, and every file that it names is needed
	presentation
	retried error // why a file of it was being asked for again when the reading was ended, or nil

	boxes     boxNotes
	structure structure
	tap       mpegts.Tap
	joiner    mpegts.Joiner // of the input itself
}

func newOpener(ctx context.Context, source *container.Input, purpose Purpose, fail func(error)) *opener {
	root := source.Confinement(source.Root)
	return &opener{
		ctx:          ctx,
		source:       source,
		fail:         fail,
		root:         root,
		isList:       playlist.IsList(source.Head),
		presentation: presentation{files: listedFiles{ctx: ctx, source: source, root: root}},
		boxes:        boxNotes{source: source},
		structure:    newStructure(source, purpose),
	}
}

func isTransport(head []byte) bool { return !box.Sniff(head) && mpegts.Sniff(head) }

// isProgramStream rules out the containers that may hold one as a payload.
func isProgramStream(head []byte) bool {
	isOther := box.Sniff(head) || mpegts.Sniff(head) || container.SniffMatroska(head)
	return !isOther && mpegps.Sniff(head)
}

// isSegmented reports whether the input is a manifest, or a playlist of segments has been read.
func (o *opener) isSegmented() bool { return len(o.playlists.media) > 0 || o.manifest.isRead }

func (o *opener) failsToJoin() bool { return o.joiner.Fails || o.playlists.failToJoin() }

// Open implements [shim.Opener].
func (o *opener) Open(r *shim.Request) (io.Closer, error) {
	if r.URL == o.ownURL && !o.openedOwn {
		o.openedOwn = true
		r.Unlisted = o.root != ""
		return nil, nil
	}
	if o.isList {
		return o.openListed(r)
	}
	if r.Options["key"] != "" { // FFmpeg has fetched a playlist by a protocol that only it has
		o.isEncrypted = true
	}
	in, err := o.source.OpenPart(o.ctx, r, o.root)
	if in == nil {
		return nil, err
	}
	failed := func(err error) { o.Failed(in.Name, false, err) }
	return o.bytesOf(&part{in: in, failed: failed})
}

// openListed opens what the demuxer of a playlist or a manifest asks for.
func (o *opener) openListed(r *shim.Request) (io.Closer, error) {
	text, file, err := o.open(r)
	if err != nil {
		return nil, err
	} else if file.in == nil {
		return show(text), nil
	}
	failed := func(err error) { o.Failed(r.URL, false, o.files.unreadable(file.at, err)) }
	var opened io.Closer
	if err = checkIsMedia(file.in); err == nil {
		opened, err = o.bytesOf(&part{in: file.in, counted: file.counted, failed: failed})
	}
	if err != nil {
		file.in.Close()
		return nil, o.files.unreadable(file.at, err)
	}
	return opened, nil
}

// checkIsMedia refuses a segment that is not what its name says, such as a page of text or a run of zeros, at which a
// demuxer would stop or skip.
func checkIsMedia(in *endpoint.Input) error {
	format := muxers.Guess(playlist.PathOf(in.Name))
	if format != container.MPEGTS && !container.IsMOV(format) {
		return nil
	}
	isShortTransport := len(in.Head) < 3*transportPacket && bytes.HasPrefix(in.Head, []byte{syncByte})
	if box.Sniff(in.Head) || mpegts.Sniff(in.Head) || isShortTransport {
		return nil
	}
	return errors.New("it is not media")
}

// bytesOf gives a part its reader. It is the input, or a file that the input names.
func (o *opener) bytesOf(p *part) (_ io.ReadCloser, err error) {
	in := p.in
	isOwn := in == o.source.Input
	r := readerOf(in)
	if isOwn {
		r = o.structure.follow(r)
	}
	switch {
	case isTransport(in.Head):
		r = o.tap.Reader(r, in.Head, o.placeOf(isOwn, p.counted))
	case isProgramStream(in.Head):
		r = mpegps.NewReader(r)
	case !box.Sniff(in.Head):
	case isOwn && in.File != nil: // see boxNotes.scanInput
	case in.File != nil && in.Location == "":
		if isWhole := o.boxes.scanPart(in.File, in.Size); o.isList && !isWhole {
			err = errNotWhole
		}
	default:
		walker := &box.Walker{Found: o.boxes.note}
		if isOwn && in.File == nil {
			walker.MaxIndex = maxPipedIndex
		}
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

// Failed implements [shim.Opener].
func (o *opener) Failed(url string, _ bool, err error) {
	switch {
	case errors.Is(err, errNotYet):
	case o.isList && o.ctx.Err() != nil:
		if o.retried == nil && retry.LastFailure(err) != nil {
			o.retried = err
		}
	case o.isList || errors.Is(err, storage.ErrOutside):
		o.fail(err)
	case url == o.ownURL:
		o.fail(live.Explain(url, err))
	}
}
