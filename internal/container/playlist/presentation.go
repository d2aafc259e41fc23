package playlist

import (
	"iter"
	"slices"
	"time"

	"github.com/pkg/errors"
)

// Presentation is a playlist or a manifest, and all that it names.
type Presentation struct {
	IsDASH    bool
	IsMaster  bool
	MayGrow   bool        // a playlist has no end tag, or the manifest is dynamic and so has no Renditions here
	Documents []*Document // the main one first
	// Renditions has each once. Listed has them in the order in which FFmpeg numbers their streams, and as often as
	// they are listed.
	Renditions, Listed []*Rendition
	Bandwidths         []Bandwidth
	Remarks            []Remark

	others []File   // that are no segments, and have no Reference of their own
	root   *element // of a manifest
}

// Kind is what a rendition is said to be.
type Kind uint8

// The kinds.
const (
	Unstated Kind = iota // as that of a variant stream is
	Video
	Audio
	Text
	Images
	KeyFrames // for fast play; they are often ranges of another rendition's segments
)

// Rendition is a playlist of segments, or a representation through all periods.
type Rendition struct {
	Playlist
	Document *Document // that lists its segments
	Kind     Kind
	Codecs   string // as a manifest states them
	// IsNominal says that the durations are those of a template, which a segment may miss by half (ISO/IEC 23009-1,
	// 7.2.1).
	IsNominal bool
	IndexLine int // that names a file with the sizes of the parts of its segments, or zero

	// View is the same for those that show one picture: the variant streams, or those of an adaptation set.
	View int

	id     string
	end    time.Duration // of the latest period that it is in
	sets   []*element    // the adaptation sets that it is in
	levels inherited     // its representation in that period, and what that is in
}

// ID returns that of a manifest's representation, in the last period that it is in.
func (r *Rendition) ID() string { return r.id }

// Remark is something about a line that does not keep a presentation from being read.
type Remark struct {
	Kind     RemarkKind
	Document *Document
	Line     int
}

// RemarkKind says what a Remark is.
type RemarkKind uint8

// The kinds.
const (
	LastSegmentAbsent RemarkKind = iota // a template with no time line needs one more than is there
	OtherLocation                       // the same media is said to be in another place too
	PartialSegments                     // the same media is in smaller files too
	Events                              // the manifest has a stream of them
	Interstitial                        // another presentation is named by a relative URI, and is not followed
)

// Files is how a presentation's files are reached.
type Files interface {
	// ReadDocument returns one with its Name, Location and Text.
	ReadDocument(name string) (*Document, error)
	// Exists reports whether a file is there.
	Exists(name string) bool
}

// Load reads a playlist or a manifest, and the playlists that it names. What is wrong with a line of one of them is an
// [Error].
func Load(main *Document, files Files) (*Presentation, error) {
	if err := CheckLimits(withoutQuery(main.base(nil)), main.Text); err != nil {
		return nil, err
	}
	p := &Presentation{Documents: []*Document{main}}
	if !Sniff(main.Text) {
		p.IsDASH = true
		return p, readManifest(p, resolver{files.Exists})
	}
	parser := newHLSParser(main, resolver{files.Exists}, nil)
	parsed, err := parser.parse()
	if err != nil {
		return nil, err
	}
	if parsed.IsMaster {
		p.IsMaster = true
		return p, p.loadVariants(parsed.Variants, parser.variables, files)
	}
	p.Listed = []*Rendition{p.addPlaylist(main, parsed, Unstated)}
	return p, nil
}

func (p *Presentation) addPlaylist(d *Document, parsed Playlist, kind Kind) *Rendition {
	r := &Rendition{Playlist: parsed, Document: d, Kind: kind}
	if parsed.IsIFrames {
		r.Kind = KeyFrames
	}
	if kind == Video { // it may be another angle
		r.View = len(p.Documents)
	}
	if parsed.PartsLine > 0 {
		p.Remarks = append(p.Remarks, Remark{PartialSegments, d, parsed.PartsLine})
	}
	if parsed.AssetLine > 0 {
		p.Remarks = append(p.Remarks, Remark{Interstitial, d, parsed.AssetLine})
	}
	p.Renditions = append(p.Renditions, r)
	p.MayGrow = p.MayGrow || parsed.MayGrow
	return r
}

func (p *Presentation) loadVariants(variants []Variant, variables map[string]string, files Files) error {
	byFile := map[string]*Rendition{}
	groups := map[string][]*Rendition{} // of audio
	segments := 0
	for _, v := range variants {
		if byFile[v.File] == nil {
			r, err := p.loadVariant(v, variables, files)
			if err != nil {
				return err
			}
			byFile[v.File] = r
			segments += len(r.Segments)
		}
		if segments > maxSegments {
			return errTooManySegments
		}
		p.Listed = append(p.Listed, byFile[v.File])
		if v.Kind == Audio {
			groups[v.group] = append(groups[v.group], byFile[v.File])
		}
	}
	for _, v := range variants {
		own := byFile[v.File]
		for _, b := range v.bandwidths {
			b.segments = own.Segments
			b.target = own.Target
			if !slices.Contains(groups[v.audio], own) {
				b.audio = groups[v.audio]
			}
			p.Bandwidths = append(p.Bandwidths, b)
		}
	}
	return nil
}

var errTooManySegments = errors.Errorf("a presentation may have at most %d segments", maxSegments)

func (p *Presentation) loadVariant(v Variant, variables map[string]string, files Files) (*Rendition, error) {
	main := p.Documents[0]
	d, err := files.ReadDocument(v.File)
	if err == nil {
		err = CheckLimits(withoutQuery(d.base(nil)), d.Text)
	}
	if err != nil {
		return nil, main.At(v.Line, errors.WithMessagef(err, "its playlist %s cannot be read", v.File))
	}
	parsed, err := newHLSParser(d, resolver{files.Exists}, variables).parse()
	if err != nil {
		return nil, err
	}
	if parsed.IsMaster {
		return nil, main.At(v.Line, errors.Errorf("%s is a master playlist too", v.File))
	}
	p.Documents = append(p.Documents, d)
	return p.addPlaylist(d, parsed, v.Kind), nil
}

// File is one that a document names.
type File struct {
	Name     string
	Document *Document
	Line     int
	// IsOptional says that it need not be there, as a key that a server makes up or the segment of a gap need not.
	IsOptional bool
	IsKey      bool
}

// Files yields each file that is named once, but not the documents.
func (p *Presentation) Files() iter.Seq[File] {
	return func(yield func(File) bool) {
		seen := map[string]bool{"": true}
		for _, d := range p.Documents {
			seen[d.Name] = true
		}
		for f := range p.mentions {
			if !seen[f.Name] {
				seen[f.Name] = true
				if !yield(f) {
					return
				}
			}
		}
	}
}

// mentions yields the files that are needed before those that are not.
func (p *Presentation) mentions(yield func(File) bool) {
	for _, r := range p.Renditions {
		for _, segments := range [][]Segment{r.Maps, r.Segments} {
			for i := range segments {
				if s := &segments[i]; !s.IsGap && !yield(File{Name: s.File, Document: r.Document, Line: s.Line}) {
					return
				}
			}
		}
	}
	for _, f := range p.others {
		if !yield(f) {
			return
		}
	}
	if p.IsDASH { // its other references are folders
		return
	}
	for _, d := range p.Documents {
		for _, r := range d.References {
			if !yield(File{Name: r.Target, Document: d, Line: r.Line, IsOptional: true, IsKey: r.IsKey}) {
				return
			}
		}
	}
}

// IsFixed reports whether a key has a URI that leads to it from anywhere, and so is not to be copied with the segments.
func (r *Reference) IsFixed() bool { return r.IsKey && r.isAbsolute }
