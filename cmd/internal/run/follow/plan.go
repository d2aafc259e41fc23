package follow

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/cmd/internal/run/ffmpeg"
	"github.com/mispstamp/mispstamp/cmd/internal/run/output"
	"github.com/mispstamp/mispstamp/cmd/internal/run/relay"
	"github.com/mispstamp/mispstamp/internal/provenance/told"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/stamp"
)

// maxSpooled is how much is kept of an input that can be read only once, if its pictures may have to be compared: over
// an hour at 8 Mb/s.
const maxSpooled = 4 << 30

// OutputVideo is a video stream of an output.
type OutputVideo struct {
	ffmpeg.OutputStream
	Place   int      // among the output's video, as the specifier v:N counts
	Sources []*Video // those that go into it and may have a time
	Feed    told.Feed

	isCover bool
}

// Plan is what each output's video is made from. Close it after use.
type Plan struct {
	inputs       *Inputs
	layout       *ffmpeg.Layout
	destinations output.Set
	outputs      map[int][]*OutputVideo
	videos       []*Video
}

// Follow begins to read the video that goes into some destinations. What must be kept goes into a folder.
func (i *Inputs) Follow(ctx context.Context, layout *ffmpeg.Layout, destinations output.Set, folder string) *Plan {
	p := &Plan{inputs: i, layout: layout, destinations: destinations, outputs: map[int][]*OutputVideo{}}
	for _, s := range layout.Outputs {
		p.addOutput(s)
	}
	slices.SortFunc(p.videos, func(a, b *Video) int {
		return slices.Compare([]int{a.id.File, a.id.Stream}, []int{b.id.File, b.id.Stream})
	})
	spec := i.settings.Options.Source
	for number, v := range p.videos {
		if !v.input.isStampedOnArrival && (source.DescribesEach(&spec) || v.input == p.videos[0].input) {
			v.spec = spec
		}
		if v.mayBeCompared && v.input.relay != nil {
			v.spool = relay.NewSpool(filepath.Join(folder, fmt.Sprint("input-", number)), maxSpooled)
		}
		v.isLive = destinations.Any((*output.Destination).IsStream) || v.spec.Now
		v.follow(ctx, number, !destinations.Any((*output.Destination).IsStored))
	}
	i.eachRelay((*relay.Relay).Release)
	for _, all := range p.outputs {
		for _, o := range all {
			for _, v := range o.Sources {
				o.Feed.Inputs = append(o.Feed.Inputs, v.Followed)
			}
		}
	}
	return p
}

func (p *Plan) addOutput(s ffmpeg.OutputStream) {
	own := p.destinations.Of(s.File)
	if !own.Any(func(d *output.Destination) bool { return d.Shape != output.NoVideo }) || !p.isVideo(s) {
		return
	}
	o := &OutputVideo{OutputStream: s, Place: len(p.outputs[s.File])}
	o.isCover = (!s.IsFromGraph() && p.layout.Inputs[s.From[0]].IsCover) || p.isMadeCover(o)
	o.Feed.Mixer = p.inputs.command.MisleadingFilter(s)
	o.Feed.MayHaveBackground = p.inputs.command.MayLayerPictures(s)
	p.outputs[s.File] = append(p.outputs[s.File], o)
	if !own.Any((*output.Destination).IsStamped) || o.isCover {
		return
	}
	for _, id := range o.From {
		p.addSource(o, id)
	}
	if own.Any((*output.Destination).IsStored) && p.mayNeedPictures(o) {
		for _, v := range o.Sources {
			v.mayBeCompared = true
		}
	}
}

func (p *Plan) isVideo(s ffmpeg.OutputStream) bool {
	if s.IsFromGraph() {
		return p.inputs.program.VideoCodecOf(s.Encoder) != ""
	}
	return p.layout.Inputs[s.From[0]].IsVideo
}

// isMadeCover reports whether the command makes a stream an attached picture.
func (p *Plan) isMadeCover(o *OutputVideo) bool {
	dispositions := p.inputs.command.Outputs[o.File].All("disposition")
	return slices.ContainsFunc(dispositions, func(disposition ffmpeg.Option) bool {
		isMeant, _ := ffmpeg.Selects(disposition.Specifier, o.Stream, o.Place)
		return isMeant && strings.Contains(disposition.Value(), "attached_pic")
	})
}

// addSource takes a stream that goes into an output's video.
func (p *Plan) addSource(o *OutputVideo, id ffmpeg.StreamID) {
	about := p.layout.Inputs[id]
	isIt := func(v *Video) bool { return v.id == id }
	if !about.IsVideo || id.File >= len(p.inputs.all) || slices.ContainsFunc(o.Sources, isIt) {
		return
	}
	in := p.inputs.all[id.File]
	if about.IsCover || !mayHaveTime(in, p.layout.Files[id.File].Demuxer) {
		o.Feed.Others = append(o.Feed.Others, about.TimeBase)
		return
	}
	if !slices.ContainsFunc(p.videos, isIt) {
		p.videos = append(p.videos, &Video{id: id, input: in, inputs: p.inputs, layout: p.layout})
	}
	v := p.videos[slices.IndexFunc(p.videos, isIt)]
	o.Sources = append(o.Sources, v)
	if copied := p.inputs.command.Outputs[o.File]; o.IsCopy && !slices.Contains(v.copies, copied) {
		v.copies = append(v.copies, copied)
	}
}

// timeless lists the demuxers of what has no time of its own.
var timeless = strings.Fields("lavfi image2 image2pipe gif apng rawvideo yuv4mpegpipe")

// mayHaveTime reports whether an input is one that we can read for its time. A device cannot be opened twice.
func mayHaveTime(in *input, demuxer string) bool {
	isTimeless := slices.Contains(timeless, demuxer) || strings.HasSuffix(demuxer, "_pipe")
	isDevice := in.relay == nil && ffmpeg.Protocol(in.again) == "" && !ffmpeg.IsRegular(in.again)
	return !isTimeless && !isDevice
}

// mayNeedPictures reports whether it can be foreseen that FFmpeg will not tell where some frames of a stream are from.
func (p *Plan) mayNeedPictures(o *OutputVideo) bool {
	command := p.inputs.command
	if !command.HasStatistics || o.Feed.Mixer != "" || command.MayMakeFrames(o.OutputStream) || len(o.Sources) > 1 {
		return true
	}
	return slices.ContainsFunc(o.Sources, func(v *Video) bool {
		isRival := func(base stamp.Rational) bool { return !base.IsKnown() || base == p.layout.Inputs[v.id].TimeBase }
		return v.input.HidesTime() != "" || slices.ContainsFunc(o.Feed.Others, isRival)
	})
}

// VideosOf returns the video streams of a destination, in order.
func (p *Plan) VideosOf(d *output.Destination) []*OutputVideo {
	return slices.DeleteFunc(slices.Clone(p.outputs[d.Output]), func(o *OutputVideo) bool {
		return o.isCover || !d.Selects(o.Stream, o.Place)
	})
}

// Close ends the readings, which then give their warnings.
func (p *Plan) Close() {
	for _, v := range p.videos {
		v.close()
	}
	p.inputs.helpers.Wait()
}
