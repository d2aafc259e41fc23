package playlist

import "github.com/pkg/errors"

// This file reads the tags of a master playlist (RFC 8216, 4.3.4).

func (p *hlsParser) readVariant(list attributes) error {
	p.IsMaster = true
	p.nextVariant = &Variant{audio: list["AUDIO"].text, bandwidths: bandwidthsIn(list)}
	return p.open()
}

var renditionKinds = map[string]Kind{"VIDEO": Video, "AUDIO": Audio, "SUBTITLES": Text}

func (p *hlsParser) readRendition(list attributes) error {
	kind := renditionKinds[list["TYPE"].text]
	if kind == Text {
		p.noteUnshown("subtitles")
	}
	uri, hasOwnPlaylist := list["URI"]
	if !hasOwnPlaylist {
		return nil
	}
	return p.addVariant(Variant{Kind: kind, group: list["GROUP-ID"].text}, uri)
}

func (p *hlsParser) readIFrames(list attributes) error {
	return p.addVariant(Variant{Kind: KeyFrames, bandwidths: bandwidthsIn(list)}, list["URI"])
}

// readImages takes a playlist of thumbnails, which is Roku's extension.
func (p *hlsParser) readImages(list attributes) error {
	p.noteUnshown("thumbnails")
	return p.addVariant(Variant{Kind: Images}, list["URI"])
}

func (p *hlsParser) addVariant(v Variant, uri field) error {
	if len(p.Segments) > 0 {
		return errors.New("a playlist of segments cannot name another")
	}
	reference, err := p.refer(uri)
	v.File = reference.Target
	v.URI = uri.Span
	v.Line = p.line
	p.IsMaster = true
	p.Variants = append(p.Variants, v)
	return err
}

func (p *hlsParser) readSessionData(list attributes) (err error) {
	p.noteUnshown("EXT-X-SESSION-DATA tags")
	if uri, ok := list["URI"]; ok {
		_, err = p.refer(uri)
	}
	return err
}

// readSteering takes a steering manifest for a file of the presentation, unless it is on a server of its own.
func (p *hlsParser) readSteering(list attributes) (err error) {
	if uri, ok := list["SERVER-URI"]; ok && !isAbsolute(uri.text) {
		_, err = p.refer(uri)
	}
	return err
}

func (p *hlsParser) readSessionKey(list attributes) error {
	reference, err := p.refer(list["URI"])
	reference.IsKey = true
	return err
}

// bandwidthsIn leaves out one that is no number: players do without it.
func bandwidthsIn(list attributes) (found []Bandwidth) {
	for name, measure := range map[string]measure{"BANDWIDTH": peak, "AVERAGE-BANDWIDTH": average} {
		if declared, err := count(list[name].text); err == nil {
			found = append(found, Bandwidth{Span: list[name].Span, declared: declared, measures: measure})
		}
	}
	return found
}
