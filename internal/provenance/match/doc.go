// Package match finds, for each frame of a copy, the frame of the source that it was made from. It takes thumbnails
// and times, knows nothing of codecs, and imports nothing of this module.
//
// # The problem
//
// A copy may be trimmed, cut, reordered, at another rate or speed, cropped, padded with bars, turned, overlaid with a
// logo and badly compressed. Where little moves or the quality is low, the source picture that is most like a frame is
// often a neighbour of the right one. But a transcode takes its frames by rule, so the right answer is a few straight
// lines through the plane of copy time and source time. The matcher finds the lines that explain the pictures at the
// least cost, and then asks which other lines would do about as well.
//
// # Comparing two pictures
//
// A view (view.go) samples both thumbnails on one grid, equally blurred, and takes out the local mean. What is left is
// the detail, which a tone curve hardly changes. The residual (compare.go) is the energy of the copy's detail that the
// source's leaves unexplained, at the best contrast. All else is built on these measures:
//
//	residual     mean square, in levels of grey; lower is more alike
//	unexplained  residual / the copy's energy, from 0 to 1; says whether two pictures show the same thing
//	cost         ln(residual / the best residual of that frame); 0.1 is about 10% worse, at any quality
//	evidence     cost, discounted where the encoder may have left the picture as it was (cost.go)
//
// # The stages
//
// Each stage is a type or a function that takes the results of those before it. [Match] runs them in order.
//
//  1. Probes (probe.go). Up to twelve frames with much detail, spread over the copy, stand for all of it.
//  2. Registration (register.go) finds the geometry: where the copy's picture lies in the source's. Neither that nor
//     the time is known, so 8×8 grids of the probes are first correlated with many crops of many source frames
//     (guess.go). The best guesses are refined from coarse to fine, by turns in time, with a hill climb, and in space,
//     with Lucas–Kanade steps (align.go). Places where all probes differ, such as a logo, are masked (mask.go).
//     One geometry then serves the whole copy.
//  3. Indexing (index.go) reads the source once. It keeps a 16×16 fingerprint of each frame, and notes for each probe
//     its best frame and its rivals: the first and last frames that fit about as well.
//  4. Tracking (track.go) finds each frame's best match. It predicts from the recent speed and climbs from there. If
//     the result is poor, as after a cut, it looks the frame up in the index. The costs of the frames around each best
//     match are kept, and other costs are computed when they are asked for.
//  5. The path (path.go) is the cheapest sequence of lines (line.go), found by a beam search, as in Viterbi decoding.
//     A frame costs its evidence against the line, capped at the cost threshold, and each new line costs a penalty
//     (model.go). Speeds come from votes on the slopes of the best matches (speed.go). The search runs twice: the first
//     pass measures the noise, which sets the penalties, and refines the speeds. Then lines are merged and centred.
//  6. Assignment (assign.go) gives each frame its line's source frame, unless its own picture clearly says otherwise.
//     Frames that show nothing of the source, at either end of a line, get none.
//  7. Doubt (doubt.go). Each line is slid along the source, moved to its probes' rivals and tried at the other speeds,
//     and each cut is moved. A frame's doubt spans every such alternative that costs about as little. A frame is
//     confirmed if it has no doubt, and its own picture tells it from those around it.
//
// # Limits
//
// Doubt covers only the alternatives that stage 7 tries, all in the one geometry of stage 2. Where a shift in space
// looks like a shift in time, as in a cropped straight flight, a wrong geometry can make a wrong time look certain.
//
// Memory is 24 bytes for each frame of the copy, the index, and a cache of pictures. Thumbnails are loaded again
// whenever they are needed, so time goes mostly by how often that cache misses.
//
// The thresholds are empirical: none follows from a standard. Each says what it trades off.
package match
