package libav

import (
	"bytes"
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
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// inputFiles gives a demuxer its bytes, and those of the files that it asks for. On their way it notes what the demuxer
// will not show, and it ends the reading at a failure that the demuxer would pass over. It is a [shim.Opener].
type inputFiles struct {
	source *container.Input
	ctx    context.Context
	fail   context.CancelCauseFunc
	root   string // if not "", the folder or URL outside which it may name nothing
	own    string // its own name, if FFmpeg is to open that
	opened bool

	isList     bool // it is a playlist or a manifest, and every file that it names is needed
	playlists  []*mediaPlaylist
	isManifest bool
	hasDates   bool
	guesses    bool // FFmpeg works out how many segments there are, and may ask for one more
	absent     int  // such segments

	producerTimes []box.ProducerTime // that no packet has claimed
	events        []box.KLVEvent     // that have not been given out
	unread        []box.Header       // the boxes of the input itself that have yet to be noted
	// lateness is how many ticks the demuxer adds to the PTS of video whose fragments have negative composition offsets.
	lateness int64

	tap    mpegts.Tap
	tapped bool
	joiner mpegts.Joiner
}

// needsToSee reports whether a file's bytes must come by way of Go.
func needsToSee(head []byte) bool {
	return playlist.Sniff(head) || playlist.IsManifest(head) || isTransport(head)
}

func isTransport(head []byte) bool { return !box.Sniff(head) && mpegts.Sniff(head) }

// reader returns the bytes of the input, or of a part of it, which may be counted for a playlist.
func (f *inputFiles) reader(in *endpoint.Input, counted *mediaPlaylist) (_ io.Reader, err error) {
	p := &part{in: in, files: f, counted: counted}
	var r io.Reader = in.Stream
	if in.File != nil {
		r = io.NewSectionReader(in.File, 0, in.Size)
	}
	switch {
	case playlist.Sniff(in.Head) || playlist.IsManifest(in.Head):
		r, err = f.readList(in, r)
	case isTransport(in.Head):
		r, f.tapped = f.tap.Reader(r, in.Head, f.segmentOf(in, counted)), true
	case !box.Sniff(in.Head) || in == f.source.Input && in.File != nil: // the boxes of a file are known already
	case in.File != nil && in.Location == "":
		headers, _ := box.Scan(in.File, in.Size) // a failure shows when it is read
		for _, h := range headers {
			f.noteBox(h, box.Note(in.File, h))
		}
		if n := len(headers); f.isList && (n == 0 || headers[n-1].End() != in.Size) {
			err = errNotWhole
		}
	default:
		p.walker = &box.Walker{Found: f.noteBox}
		r = tee(r, p.walker)
	}
	p.Reader = r
	if seeker, ok := r.(io.Seeker); ok {
		return seekingPart{p, seeker}, err
	}
	return p, err
}

func (f *inputFiles) readList(in *endpoint.Input, r io.Reader) (io.Reader, error) {
	text, err := io.ReadAll(io.LimitReader(r, playlist.MaxSize+1))
	if err != nil {
		return nil, errors.WithStack(err)
	} else if len(text) > playlist.MaxSize {
		return nil, errors.Errorf("a playlist may have at most %d MiB", playlist.MaxSize>>20)
	}
	if f.isList = true; !playlist.Sniff(text) {
		m, err := playlist.ReadManifest(text)
		if f.isManifest, f.guesses = true, m.Implied; m.HasEvents {
			f.source.AddUnsupported("the manifest's events")
		}
		return bytes.NewReader(m.Text), err
	}
	p := playlist.Parse(text)
	for _, what := range p.Unshown {
		f.source.AddUnsupported(what)
	}
	if f.hasDates = f.hasDates || p.HasDates; f.notePlaylist(in, text, p) {
		text = append(text, "\n"+playlist.EndTag+"\n"...)
	}
	return bytes.NewReader(text), nil
}

// Open implements [shim.Opener].
func (f *inputFiles) Open(r *shim.Request) (io.Closer, error) {
	if r.URL == f.own && !f.opened {
		f.opened, r.Unlisted = true, f.root != ""
		return nil, nil
	}
	in, err := f.source.OpenPart(f.ctx, r, f.root, f.isList && !f.guesses)
	if err != nil {
		return nil, err
	}
	counted := f.noteSegment(r, in)
	if in == nil {
		return nil, nil
	}
	var reader io.Reader
	if err = f.checkPart(r, in); err == nil {
		reader, err = f.reader(in, counted)
	}
	if err != nil {
		in.Close()
		return nil, err
	}
	closer, _ := reader.(io.Closer)
	return closer, nil
}

var errNotWhole = errors.New("it is damaged or cut short")

// checkPart refuses a segment that is not what its name says, such as a page of text or a run of zeros, at which a
// demuxer would stop or skip. It also cuts out the range that a manifest asks of a file, which FFmpeg does only over HTTP.
func (f *inputFiles) checkPart(r *shim.Request, in *endpoint.Input) error {
	from, _ := strconv.ParseInt(r.Options["offset"], 10, 64)
	if to, err := strconv.ParseInt(r.Options["end_offset"], 10, 64); err == nil && f.isManifest && in.File != nil && in.Location == "" {
		if err := in.Narrow(from, to); err != nil {
			return err
		}
	}
	name, _, _ := strings.Cut(in.Name, "?")
	format := GuessFormat(name)
	isMedia := box.Sniff(in.Head) || mpegts.Sniff(in.Head) || (len(in.Head) < 3*188 && bytes.HasPrefix(in.Head, []byte("G")))
	if f.isList && (format == container.MPEGTS || container.IsMOV(format)) && !isMedia && len(in.Head) != aes.BlockSize { // a key may have any name
		return errors.New("it is not media")
	}
	return nil
}

// noteConcatenated tells the input of the files that it lists, if it is a concat list, whose demuxer opens them unseen.
func (f *inputFiles) noteConcatenated() {
	if s := f.source; s.IsNamed {
		text, _ := io.ReadAll(io.NewSectionReader(s.File, 0, playlist.MaxSize)) // the demuxer has read it
		for _, name := range playlist.ConcatFiles(text) {
			name = strings.TrimPrefix(name, "file:")
			s.Parts.Add(name, filepath.Join(filepath.Dir(s.Name), name))
		}
	}
}

// Failed implements [shim.Opener].
func (f *inputFiles) Failed(url string, _ bool, err error) {
	switch {
	case errors.Is(err, storage.ErrOutside):
		f.fail(err)
	case url == f.own:
		f.fail(live.Explain(url, err))
	case f.guesses && errors.Is(err, fs.ErrNotExist):
		f.absent++
	case f.isList:
		err = live.Explain(url, err)
		f.fail(errors.WithMessage(fault.Plain(err), "its segment or playlist "+fault.MaskName(endpoint.NameOf(url))+" cannot be read"))
	}
}

// part is a file on its way to the demuxer.
type part struct {
	io.Reader
	in      *endpoint.Input
	files   *inputFiles
	counted *mediaPlaylist
	walker  *box.Walker
}

func (p *part) Read(buffer []byte) (int, error) {
	n, err := p.Reader.Read(buffer)
	if p.counted != nil {
		p.counted.position += int64(n)
	}
	if errors.Is(err, io.EOF) && p.walker != nil && !p.walker.IsWhole() && p.files.isList {
		err = errNotWhole
	}
	if err != nil && !errors.Is(err, io.EOF) && p.in != p.files.source.Input {
		p.files.Failed(p.in.Name, false, err)
	}
	return n, err
}

func (p *part) Location() (url, mediaType string) { return p.in.Location, p.in.MediaType }

func (p *part) Close() error {
	p.in.Close()
	return nil
}

type seekingPart struct {
	*part
	io.Seeker
}

// tee is [io.TeeReader] for a source that may seek. The copy ends at the first byte that is passed over.
func tee(source io.Reader, copies io.Writer) io.Reader {
	file, ok := source.(*io.SectionReader)
	if !ok {
		return io.TeeReader(source, copies)
	}
	return io.NewSectionReader(&teeAt{file: file, copies: copies}, 0, file.Size())
}

type teeAt struct {
	file   io.ReaderAt
	copies io.Writer
	copied int64
}

func (t *teeAt) ReadAt(buffer []byte, at int64) (int, error) {
	n, err := t.file.ReadAt(buffer, at)
	if end := at + int64(n); at <= t.copied && end > t.copied {
		_, _ = t.copies.Write(buffer[t.copied-at : n]) // it cannot fail
		t.copied = end
	}
	return n, err
}
