// Package told follows pictures through an FFmpeg program that is not ours, by what that can be made to tell.
//
// From 6.1 on, it writes a [Line] for each frame that goes to an encoder, with the PTS of the decoded frame that it
// was made from. That PTS is on the program's own time line, which seeks, offsets, loops and discontinuities have
// moved in ways that differ from one version to the next. So the same program is asked for that too: run with the same
// input and nothing to decode, it logs each packet's PTS before and after, and those are its [Timings].
//
// An [Input] joins the timings with the frames and times that our own reader finds, and a [Stream] looks each line up
// in the inputs that feed it. Where none or several have its PTS, the pictures decide. A [provenance.Follower] then
// makes the stamps, as it does for the filter.
package told
