// Package bitstream finds, splices and removes ST 0604 messages in packets of MPEG-2, H.264 and H.265 video.
//
// A [Parser] reads the headers of each packet and describes it. It changes nothing itself: a change is an [Edit],
// which any writer can apply to bytes that it keeps wherever it likes. Slice data is never parsed.
package bitstream
