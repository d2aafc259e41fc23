package mux

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
)

// representationID is where a template has the number of the muxer's stream.
const representationID = "$RepresentationID$"

var templateField = regexp.MustCompile(`\$[^$]*\$`)

// dashTemplates returns the names that the DASH muxer gives to initialization and media segments.
func dashTemplates(options shim.Options) []string {
	return []string{
		cmp.Or(options["init_seg_name"], "init-stream"+representationID+".$ext$"),
		cmp.Or(options["media_seg_name"], "chunk-stream"+representationID+"-$Number%05d$.$ext$"),
	}
}

// dashTakesEvents reports whether each segment is an MP4 file of its own, whose name tells its stream.
func dashTakesEvents(options shim.Options) bool {
	isAnonymous := func(template string) bool { return !strings.Contains(template, representationID) }
	isSingleFile := isTrue(options["single_file"]) || options["single_file_name"] != ""
	return !isSingleFile && options["dash_segment_type"] != "webm" &&
		!slices.ContainsFunc(dashTemplates(options), isAnonymous)
}

// eventCarrier returns the index of the muxer's stream whose fragments get the emsg boxes.
func eventCarrier(own []*av.OutputStream) int {
	isVideo := func(s *av.OutputStream) bool { return s.From.MediaType() == astiav.MediaTypeVideo }
	return max(slices.IndexFunc(own, isVideo), 0)
}

// inband knows the representation of a DASH output that carries KLV, and declares that in the manifest
// (ISO/IEC 23009-1, 5.10.3.2).
type inband struct {
	id          string
	files       *regexp.Regexp
	declaration []byte
}

func newInband(options shim.Options, streams []*av.OutputStream) *inband {
	in := &inband{id: strconv.Itoa(eventCarrier(withoutEvents(streams)))}
	var patterns []string
	for _, template := range dashTemplates(options) {
		template = strings.ReplaceAll(template, representationID, in.id)
		literals := templateField.Split(template, -1)
		for i := range literals {
			literals[i] = regexp.QuoteMeta(literals[i])
		}
		patterns = append(patterns, strings.Join(literals, `[[:alnum:]]+`))
	}
	in.files = regexp.MustCompile(`[/:](` + strings.Join(patterns, "|") + `)(\.tmp)?$`)
	for _, value := range stage.EventValues(streams) {
		const element = "\n\t\t\t\t<InbandEventStream schemeIdUri=%q value=%q/>"
		in.declaration = fmt.Appendf(in.declaration, element, box.KLVScheme, value)
	}
	return in
}

// carries reports whether a file is of that representation.
func (in *inband) carries(url string) bool { return in.files.MatchString(url) }

// declareIn returns the writer for any other file, which may be the manifest.
func (in *inband) declareIn(file io.WriteCloser) io.WriteCloser {
	return &manifestFile{inband: in, file: file}
}

// manifestFile holds a manifest until it is whole, and passes on anything else.
type manifestFile struct {
	*inband
	file    io.WriteCloser
	text    []byte
	isOther bool
}

func (m *manifestFile) Write(data []byte) (int, error) {
	m.isOther = m.isOther || (len(m.text) == 0 && !bytes.HasPrefix(data, []byte("<?xml")))
	if m.isOther {
		return m.file.Write(data)
	}
	m.text = append(m.text, data...)
	return len(data), nil
}

func (m *manifestFile) Close() (err error) {
	if at := bytes.Index(m.text, []byte(`<Representation id="`+m.id+`"`)); at >= 0 {
		at += bytes.IndexByte(m.text[at:], '>') + 1
		m.text = slices.Insert(m.text, at, m.declaration...)
	}
	if len(m.text) > 0 {
		_, err = m.file.Write(m.text)
	}
	return cmp.Or(err, m.file.Close())
}
