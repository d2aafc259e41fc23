package trace

import "github.com/mispstamp/mispstamp/stamp/clock"

// Output is the origins of the packets of one of a transcoder's outputs.
type Output struct {
	Log     *Log
	origins ring[Origin]
}

// Push takes the origin of the packet that the stream's Injector is about to get.
func (o *Output) Push(origin Origin) { o.origins.push(origin) }

// StreamOf returns the stream that a frame is from, or nil if the transcoder has not told.
func (o *Output) StreamOf(f clock.Frame) *Stream {
	p, _ := o.pictureOf(f)
	return p.stream
}

func (o *Output) pictureOf(f clock.Frame) (_ picture, ok bool) {
	origin := o.origins.at(f.Packet)
	if origin == nil {
		return picture{}, false
	}
	return o.Log.find(*origin)
}
