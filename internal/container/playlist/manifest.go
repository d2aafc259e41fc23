package playlist

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// rootTag may have the prefix of a namespace.
var rootTag = regexp.MustCompile(`<(?:[\w.-]+:)?MPD`)

// IsManifest reports whether a file begins like the manifest of DASH.
func IsManifest(head []byte) bool {
	text := bytes.TrimLeft(head, "\xEF\xBB\xBF \t\r\n") // a byte order mark, and white space
	return bytes.HasPrefix(text, []byte("<")) && rootTag.Match(head)
}

// Periods returns how many a manifest has.
func (p *Presentation) Periods() int { return len(p.root.all("Period")) }

// HasEvents reports whether a manifest has a stream of them.
func (p *Presentation) HasEvents() bool { return p.root.has("EventStream") }

// ImpliesSegments reports whether a manifest leaves the number of segments to be worked out from their duration.
func (p *Presentation) ImpliesSegments() bool {
	return p.root.has("SegmentTemplate") && !p.root.has("SegmentTimeline")
}

// has reports whether there is an element of a name anywhere below.
func (e *element) has(name string) bool {
	return e != nil && slices.ContainsFunc(e.children, func(c *element) bool { return c.name == name || c.has(name) })
}

// ContentType returns what a manifest says that a rendition is, such as "video" or "application".
func (r *Rendition) ContentType() string {
	mediaType, _, _ := strings.Cut(r.levels.value("mimeType"), "/")
	return cmp.Or(r.levels.value("contentType"), r.levels.child("ContentComponent").value("contentType"), mediaType)
}

// Renamed is a rendition of a manifest, with other names for its files.
type Renamed struct {
	*Rendition
	Map      string // "" if it needs none
	Template string // in which $Number$ counts from zero
	Count    int    // of its segments
}

// Plain returns a manifest that has only some renditions of a finished one, and names their files in the simplest way.
// It does not tell the durations of segments.
func (p *Presentation) Plain(renditions []Renamed) []byte {
	text := fmt.Appendf(nil, `<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="%s" type="static"%s>`,
		"urn:mpeg:dash:profile:isoff-live:2011", inherited{p.root}.copyOf("mediaPresentationDuration"))
	text = append(text, "<ProgramInformation>"...)
	for _, name := range []string{"Title", "Source", "Copyright"} {
		if e := p.root.child("ProgramInformation").child(name); e != nil {
			text = fmt.Appendf(text, "<%s>%s</%[1]s>", name, escapeXML(e.content.text))
		}
	}
	text = fmt.Appendf(text, "</ProgramInformation><Period%s>", inherited{p.root.child("Period")}.copyOf("duration"))
	for _, r := range renditions {
		text = fmt.Appendf(text, `<AdaptationSet contentType="%s"%s><Representation%s>%s`, escapeXML(r.ContentType()),
			r.levels.copyOf("lang"), r.levels[:1].copyOf("id", "bandwidth", "frameRate"), r.segmentInformation())
		text = append(text, "</Representation></AdaptationSet>"...)
	}
	return append(text, "</Period></MPD>"...)
}

func (r *Renamed) segmentInformation() string {
	if r.Map == "" && r.Count == 1 {
		return "<BaseURL>" + escapeXML(strings.ReplaceAll(r.Template, "$Number$", "0")) + "</BaseURL>"
	}
	initialization := ""
	if r.Map != "" {
		initialization = ` initialization="` + escapeXML(r.Map) + `"`
	}
	const form = `<SegmentTemplate timescale="1" startNumber="0" media="%s"%s>` +
		`<SegmentTimeline><S d="1" r="%d"/></SegmentTimeline></SegmentTemplate>`
	return fmt.Sprintf(form, escapeXML(r.Template), initialization, r.Count-1)
}

// copyOf returns those of some attributes that there are, each after a space.
func (in inherited) copyOf(names ...string) (text string) {
	for _, name := range names {
		if value := in.value(name); value != "" {
			text += " " + name + `="` + escapeXML(value) + `"`
		}
	}
	return text
}

func escapeXML(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a Builder cannot fail
	return escaped.String()
}
