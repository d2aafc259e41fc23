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
// Where a stabiliser has moved each picture, the residual is taken after the best move of each quarter (shake.go).
//
// # The stages
//
// Each stage is a type or a function that takes the results of those before it. matchOne runs them in order, for one
// source in one geometry. [Match] does that for each source, and then for each stretch that none has explained, and
// keeps the best pair for each frame (reel.go).
//
//  1. Probes (probe.go). Up to twelve frames with much detail, spread over the copy, stand for all of it.
//  2. Registration (register.go) finds the geometry: where the copy's picture lies in the source's. Neither that nor
//     the time is known, so 8×8 grids of the probes are first correlated with many crops of many source frames
//     (guess.go). The best guesses are refined from coarse to fine, by turns in time, with a hill climb, and in space,
//     with Lucas–Kanade steps (align.go). Places where all probes differ, such as a logo, are masked (mask.go).
//     Of geometries that fit about equally, one is preferred in which the probes lie on one line, or have the frames
//     that their stamps or their numbers say (prefer.go). Bars that hide some of the picture are cut off (bars.go).
//  3. Indexing (index.go) reads the source once. It keeps a 16×16 fingerprint of each frame, and notes each probe's
//     best frame. If the probes fit far better when each may move, the copy is shaken (steady.go).
//  4. Tracking (track.go) finds each frame's best match. It predicts from the recent speed and climbs from there. If
//     the result is poor, as after a cut, it looks the frame up in the index. The costs of the frames around each best
//     match are kept, and other costs are computed when they are asked for.
//  5. The path (path.go) is the cheapest sequence of lines (line.go), found by a beam search, as in Viterbi decoding.
//     A frame costs its evidence against the line, capped at the cost threshold, and each new line costs a penalty
//     (model.go). Speeds come from votes on the slopes of the best matches (speed.go). The search runs twice: the first
//     pass measures the noise, which sets the penalties, and refines the speeds. Then lines are merged and centred.
//     If the copy has its source's timing and the path is no plain edit, stages 4 and 5 run again as for a shaken
//     copy, with a presumption for the frame of each picture's own number. A first path that only stills spoil
//     stays in the doubt.
//  6. Assignment (assign.go) gives each frame its line's source frame, unless its own picture clearly says otherwise.
//     Frames that show nothing of the source, at either end of a line, get none.
//  7. Doubt spans every other explanation that costs about as little. In the same geometry (doubt.go), each line is
//     slid along the source, moved to where the scene repeats, tried at the other speeds and with one frame lost, and
//     each cut is moved. In other geometries (rivalcrops.go), the line is shifted further and further while the edges
//     follow, for a shift or a zoom in space can look like one in time (ridge.go). Last, what the frames' own stamps
//     claim is tried (claim.go).
//  8. A frame is confirmed if it has no doubt, and its line is borne out: by a likeness too great for chance, or by
//     pictures that change in step with the source's (confirm.go).
//
// # Limits
//
// Doubt covers only the explanations that stage 7 tries. Each has as few cuts as the pictures ask for, and stays
// inside the source. So a cut that joins two pictures which look alike is not seen.
//
// Memory is about 45 bytes for each frame of the copy, the index, and a cache of pictures. Thumbnails are loaded again
// whenever they are needed, so time goes mostly by how often that cache misses.
//
// The thresholds are empirical: none follows from a standard. Each says what it trades off. To try a change, run
// TestTrueFrameIsWithinTheDoubt with some hundreds of -seeds.
package match
