package demux

import (
	"cmp"
	"io/fs"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
)

// manifest is what is kept of one of DASH.
type manifest struct {
	isRead          bool
	isLive          bool
	impliesSegments bool // it has no time line, so that one which it seems to have may not be there
	absentSegments  int  // of those
}

// shownContent are the types of content that FFmpeg reads. It would pass over any other in silence.
var shownContent = []string{"video", "audio", "text"}

// showManifest takes a version of the input, and refuses one of which FFmpeg would read only a part.
func (p *presentation) showManifest(d *playlist.Document) ([]byte, error) {
	loaded, err := playlist.Load(d, &p.files)
	if err != nil {
		return nil, err
	}
	if n := loaded.Periods(); n > 1 {
		return nil, errors.Errorf("its manifest has %d periods, and FFmpeg would read only the longest; "+
			"make a manifest for each", n)
	}
	if loaded.HasEvents() {
		p.files.source.AddUnsupported("the manifest's events")
	}
	p.manifest.isRead = true
	p.manifest.impliesSegments = loaded.ImpliesSegments()
	p.manifest.isLive = p.manifest.isLive || loaded.MayGrow // FFmpeg goes on with the templates that it has
	if p.manifest.isLive {
		return d.Text, nil
	}
	for _, remark := range loaded.Remarks {
		if remark.Kind == playlist.LastSegmentAbsent {
			p.manifest.absentSegments++
		}
	}
	var shown []playlist.Renamed
	for _, r := range loaded.Renditions {
		switch {
		case len(r.Segments) == 0:
		case slices.Contains(shownContent, r.ContentType()):
			shown = append(shown, p.addRepresentation(r))
		case r.Kind == playlist.Images:
			p.files.source.AddUnsupported("the manifest's thumbnails")
		default:
			p.files.source.AddUnsupported("the manifest's subtitles or other data")
		}
	}
	return loaded.Plain(shown), nil
}

func (p *presentation) addRepresentation(r *playlist.Rendition) playlist.Renamed {
	number := len(p.renditions)
	segments := withoutGaps(r.Segments)
	p.renditions = append(p.renditions, &rendition{document: r.Document, segments: segments})
	renamed := playlist.Renamed{Rendition: r, Template: segmentTemplate(number), Count: len(segments)}
	first := &segments[0]
	if first.Map != nil && (first.Map.File != first.File || first.Length > 0) { // a whole file has its own
		renamed.Map = token{number, mapToken, 0}.name(".mp4")
	}
	return renamed
}

// openOfLiveManifest is [presentation.open] for a URI that FFmpeg has made from a template.
func (p *presentation) openOfLiveManifest(r *shim.Request) (text []byte, file listedPart, err error) {
	main := p.files.main
	if r.URL == ownManifest {
		d, err := p.files.ReadDocument(cmp.Or(main.Location, main.Name))
		if err != nil {
			return nil, file, p.files.unreadable(place{what: "manifest", file: main.Name}, err)
		}
		text, err = p.showManifest(d)
		return text, file, err
	}
	listed := endpoint.Listed{MayBeAbsent: p.manifest.impliesSegments}
	listed.Offset, listed.Length = rangeOf(r)
	if listed.Name, err = main.Resolve(r.URL, p.files.Exists); err != nil {
		return nil, file, err
	}
	file.at = place{what: "segment", file: listed.Name}
	file.in, err = p.files.open(listed)
	if listed.MayBeAbsent && errors.Is(err, fs.ErrNotExist) {
		p.manifest.absentSegments++
		return nil, file, errNotYet
	}
	return nil, file, p.files.unreadable(file.at, err)
}

// errNotYet is for a segment that FFmpeg only supposes a live manifest to have. The reading goes on.
var errNotYet = errors.Wrap(fs.ErrNotExist, "the segment is not there")
