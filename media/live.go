package media

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/segment"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// This file has what a call does only for a live input.

// mayBeLive reports whether the input may turn out to be live, before it is opened.
func (c *call) mayBeLive() bool {
	return live.IsLink(c.address()) || ((c.options.Live || c.options.Source.Now) && !storage.IsFile(c.address()))
}

// newLink returns the link for a name, which is only a label unless it is opened.
func (c *call) newLink(name, dash string, isOpened bool) *live.Link {
	return &live.Link{
		Reconnect: c.options.Reconnect && isOpened && live.IsLink(name),
		Warn:      c.warnings.of(storage.Label(name, dash)),
	}
}

// watch begins to monitor the call, if that is wanted, with the link of its output if it has one. Call stop after it.
func (c *call) watch(links ...*live.Link) (stop func()) {
	links = append(links, c.link)
	if c.options.Reconnect && !slices.ContainsFunc(links, func(l *live.Link) bool { return l.Reconnect }) {
		c.warn.Tell(warning.OptionIgnored,
			"--reconnect is for UDP, TCP, SRT, RTP, RTSP and RTMP, and does nothing here")
	}
	if c.options.Monitor == nil || !c.mayBeLive() {
		return func() {}
	}
	c.monitor = startMonitor(c.options.Monitor, links...)
	return c.monitor.stop
}

// found returns who is to be told of findings as they come, or nil.
func (c *call) found() func(verify.Finding) {
	if c.options.Monitor == nil || !c.mayBeLive() {
		return nil
	}
	return func(f verify.Finding) { c.monitor.found(f) }
}

// timeOf returns the time that a stamp stands for. Whoever made or checks the stamp warns of a table that has expired.
func (c *call) timeOf(s stamp.Stamp) time.Time {
	quiet := c.converter
	quiet.PastExpiry = nil
	return quiet.StampUTC(s).Time()
}

// countFrame shows a frame to the monitor, if there is one.
func (c *call) countFrame(f *track.Frame, s stamp.Stamp, hasStamp bool) {
	if c.monitor != nil {
		c.monitor.frame(c.in.Arrivals.At(f.Position).Sub(c.timeOf(s)), hasStamp)
	}
}

// stampWatcher returns what shows each stamp to the monitor and to the cutting of files, or nil if there is neither.
func (c *call) stampWatcher(segments *segment.Planner) func(*container.Stream, *track.Frame, stamp.Stamp) {
	if c.monitor == nil && segments == nil {
		return nil
	}
	return func(s *container.Stream, f *track.Frame, own stamp.Stamp) {
		c.countFrame(f, own, true)
		if segments != nil {
			segments.Watch(s, f, c.timeOf(own))
		}
	}
}
