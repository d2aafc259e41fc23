package ffmpeg

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mispstamp/mispstamp/internal/provenance/told"
	"github.com/mispstamp/mispstamp/stamp"
)

// StreamID is the number of an input or an output, and that of a stream in it.
type StreamID struct{ File, Stream int }

// InputFile is what FFmpeg logs of an input.
type InputFile struct {
	Demuxer string
	Start   string // in FFmpeg's own words
}

// InputStream is what FFmpeg logs of a stream of an input.
type InputStream struct {
	IsVideo  bool
	IsSound  bool
	IsCover  bool
	TimeBase stamp.Rational // to two digits, or zero
}

// OutputStream says where FFmpeg takes a stream of an output from.
type OutputStream struct {
	StreamID
	From    []StreamID // one, or all that go into its filter graph
	Encoder string     // if it is from a graph
	IsCopy  bool

	graph int
}

// IsFromGraph reports whether the stream comes out of a complex filter graph.
func (s *OutputStream) IsFromGraph() bool { return s.Encoder != "" }

// Layout is the inputs and the stream mapping, which FFmpeg logs before it begins.
type Layout struct {
	Files   map[int]InputFile
	Inputs  map[StreamID]InputStream
	Outputs []OutputStream

	used   []StreamID
	graphs map[int][]StreamID // what goes into each
	input  int                // the one that is being described, or -1
}

func newLayout() *Layout {
	return &Layout{
		Files: map[int]InputFile{}, Inputs: map[StreamID]InputStream{}, graphs: map[int][]StreamID{}, input: -1,
	}
}

var (
	inputTitle = regexp.MustCompile(`^Input #(\d+), ([^,\s]+)\S*, from '`)
	inputLine  = regexp.MustCompile(`^ {2,4}Stream #(\d+):(\d+).*?: (\w+): (?:.* ([\d.]+)(k?) tbn)?`)
	directLine = regexp.MustCompile(`^  Stream #(\d+):(\d+) -> #(\d+):(\d+)(?: \[sync[^\]]*\])? \((copy\))?`)
	intoGraph  = regexp.MustCompile(`^  Stream #(\d+):(\d+) \(.*\) -> .*?(?: \(graph (\d+)\))?$`)
	fromGraph  = regexp.MustCompile(`^  .*?(?: \(graph (\d+)\))? -> Stream #(\d+):(\d+) \((.+)\)$`)
)

// takeDescription takes a line that comes before the mapping.
func (l *Layout) takeDescription(line string) {
	if found := inputTitle.FindStringSubmatch(line); found != nil {
		l.input = number(found[1])
		l.Files[l.input] = InputFile{Demuxer: found[2]}
	} else if outputTitle.MatchString(line) {
		l.input = -1
	}
	if start, ok := told.StartIn(line); ok && l.Files[l.input].Start == "" {
		l.Files[l.input] = InputFile{Demuxer: l.Files[l.input].Demuxer, Start: start}
	}
	if found := inputLine.FindStringSubmatch(line); found != nil && number(found[1]) == l.input {
		l.Inputs[streamID(found[1], found[2])] = InputStream{
			IsVideo:  found[3] == "Video",
			IsSound:  found[3] == "Audio",
			IsCover:  strings.Contains(line, "(attached pic)"),
			TimeBase: timeBaseOf(found[4], found[5] == "k"),
		}
	}
}

// timeBaseOf reads the ticks in a second, as they stand before "tbn".
func timeBaseOf(ticks string, areThousands bool) stamp.Rational {
	perSecond, err := strconv.ParseFloat(ticks, 64)
	switch {
	case err != nil:
		return stamp.Rational{}
	case areThousands:
		return stamp.Rational{Num: 1, Den: int64(perSecond * 1000)}
	case perSecond == math.Trunc(perSecond):
		return stamp.Rational{Num: 1, Den: int64(perSecond)}
	}
	return stamp.Rational{Num: 1001, Den: int64(math.Round(perSecond*1.001)) * 1000} // 29.97 and its kin
}

func streamID(file, stream string) StreamID { return StreamID{number(file), number(stream)} }

// takeMapping takes a line of the mapping.
func (l *Layout) takeMapping(line string) {
	if found := directLine.FindStringSubmatch(line); found != nil {
		from := streamID(found[1], found[2])
		l.used = append(l.used, from)
		l.Outputs = append(l.Outputs,
			OutputStream{StreamID: streamID(found[3], found[4]), From: []StreamID{from}, IsCopy: found[5] != ""})
	} else if found := intoGraph.FindStringSubmatch(line); found != nil {
		from, graph := streamID(found[1], found[2]), number(found[3])
		l.used = append(l.used, from)
		l.graphs[graph] = append(l.graphs[graph], from)
	} else if found := fromGraph.FindStringSubmatch(line); found != nil {
		l.Outputs = append(l.Outputs,
			OutputStream{StreamID: streamID(found[2], found[3]), graph: number(found[1]), Encoder: found[4]})
	}
}

// finish follows the last line of the mapping.
func (l *Layout) finish() {
	for i := range l.Outputs {
		if s := &l.Outputs[i]; s.IsFromGraph() {
			s.From = l.graphs[s.graph]
		}
	}
}

// Describes reports whether it says where the streams of an output are from, and what those are.
func (l *Layout) Describes(output int) (has bool) {
	for _, s := range l.Outputs {
		for _, from := range s.From {
			if _, isKnown := l.Inputs[from]; s.File == output && !isKnown {
				return false
			}
		}
		has = has || s.File == output
	}
	return has
}

// UsedStreams returns the numbers of those streams of an input that go into any output, in order.
func (l *Layout) UsedStreams(input int) (streams []int) {
	for _, id := range l.used {
		if id.File == input {
			streams = append(streams, id.Stream)
		}
	}
	slices.Sort(streams)
	return slices.Compact(streams)
}

// IsDecodedSound reports whether a stream of an input is audio that some output does not just copy.
func (l *Layout) IsDecodedSound(id StreamID) bool {
	return l.Inputs[id].IsSound && slices.ContainsFunc(l.Outputs, func(s OutputStream) bool {
		return !s.IsCopy && slices.Contains(s.From, id)
	})
}
