package ffmpeg

import (
	"os"
	"regexp"
	"strings"
)

var (
	// These filters give a frame the origin of a picture that is not its own.
	misleadingFilter = filterPattern("minterpolate|pullup|framerate|telecine|detelecine")
	// These are the usual ones that make frames with no origin. Any other shows in the statistics.
	makingFilter = filterPattern("tmix|tpad|tmedian|xfade|hstack|vstack|xstack|mix")
	// These lay one picture on another, and give the frame the origin of the lower. Some have a kind for each GPU.
	layeringFilter = filterPattern(`(?:overlay|blend)\w*`)
)

func filterPattern(names string) *regexp.Regexp {
	return regexp.MustCompile(`(?:^|[\s,;\]])(` + names + `)(?:$|[\s,;\[=@])`)
}

// MisleadingFilter returns the name of a filter that a stream may pass through, and that misstates where its frames
// are from. It is "" if there is none.
func (c *CommandLine) MisleadingFilter(s OutputStream) string {
	if c.HasLoopbackDecoder && s.IsFromGraph() {
		return "loopback decoder's"
	}
	return c.findFilter(s, misleadingFilter)
}

// MayMakeFrames reports whether a stream may pass through a filter that is known to make frames with no origin.
func (c *CommandLine) MayMakeFrames(s OutputStream) bool { return c.findFilter(s, makingFilter) != "" }

// MayLayerPictures reports whether a stream may pass through a filter that lays one picture on another.
func (c *CommandLine) MayLayerPictures(s OutputStream) bool {
	return c.findFilter(s, layeringFilter) != ""
}

func (c *CommandLine) findFilter(s OutputStream, pattern *regexp.Regexp) string {
	if s.IsCopy {
		return ""
	}
	graphs := c.Outputs[s.File].All("vf", "filter", "/vf", "/filter", "filter_script")
	if s.IsFromGraph() {
		graphs = c.complexGraphs()
	}
	for _, o := range graphs {
		graph := o.Value()
		if strings.HasPrefix(o.Name, "/") || strings.HasSuffix(o.Name, "_script") {
			graph = readScript(graph)
		}
		if found := pattern.FindStringSubmatch(graph); found != nil {
			return found[1]
		}
	}
	return ""
}

// HasComplexGraph reports whether the command has a filter graph that is not one stream's own.
func (c *CommandLine) HasComplexGraph() bool { return len(c.complexGraphs()) > 0 }

func (c *CommandLine) complexGraphs() []Option {
	return c.All("filter_complex", "lavfi", "/filter_complex", "/lavfi", "filter_complex_script")
}

func readScript(name string) string {
	if !IsRegular(name) {
		return ""
	}
	text, _ := os.ReadFile(Path(name)) // FFmpeg has read it
	return string(text)
}
