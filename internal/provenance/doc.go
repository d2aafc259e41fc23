// Package provenance gives the frames of a copy the times of the pictures that they were made from.
//
// There are two steps. First each frame is tied to its picture by a [Link]:
//
//   - package trace is told by the transcoder, and so is exact;
//   - package pictures decodes both videos, and has package match compare them;
//   - package pair chooses between that and pairing by time, for a copy that is already made.
//
// Then a [Follower] turns links into stamps, by one set of rules for repeats, drops and cuts.
//
// These packages read containers, and know of no source of time: an original's times come to them as a [Timing].
package provenance
