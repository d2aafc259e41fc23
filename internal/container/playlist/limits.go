package playlist

import (
	"bytes"

	"github.com/pkg/errors"
)

// FFmpeg keeps all of a list in memory, where a short line takes many times its size. These limits hold that to some
// hundreds of megabytes, and are checked before anything is parsed.
const (
	// MaxSize is the limit for its text. A week of two-second segments, each with a date, has half of it.
	MaxSize = 64 << 20
	// maxSegments is eleven days of one-second segments.
	maxSegments = 1_000_000
	// maxRenditions is far above any ladder. Each has buffers, and a demuxer of its own.
	maxRenditions = 1000
	// maxNames bounds the URLs of the segments and their keys, which FFmpeg keeps in full for each.
	maxNames = 256 << 20
	// maxNodes bounds the elements and attributes of a manifest, each of which takes some 200 bytes. A week of
	// two-second segments that all differ in length has 600,000.
	maxNodes = 2_000_000
)

// CheckLimits refuses a playlist, a manifest or a concat list that is too large. Its URLs are relative to its name.
func CheckLimits(name string, text []byte) error {
	switch {
	case len(text) > MaxSize:
		return errors.Errorf("a playlist may have at most %d MiB", MaxSize>>20)
	case IsManifest(text):
		return checkManifest(text)
	}
	var segments, renditions, names, key int
	for line := range bytes.Lines(text) {
		line = bytes.TrimSpace(line)
		begins := func(tag string) bool { return bytes.HasPrefix(line, []byte(tag)) }
		switch {
		case begins("#EXT-X-STREAM-INF") || begins("#EXT-X-MEDIA:"):
			renditions++
		case begins("#EXT-X-KEY"):
			key = len(name) + len(line)
		case begins("#EXT-X-MAP") || (len(line) > 0 && line[0] != '#'):
			segments++
			names += len(name) + len(line) + key
		}
	}
	switch {
	case renditions > maxRenditions:
		return errors.Errorf("a playlist may list at most %d renditions, and it has %d", maxRenditions, renditions)
	case segments > maxSegments:
		return errors.Errorf("a playlist may list at most %d segments, and it has %d", maxSegments, segments)
	case names > maxNames:
		return errors.Errorf("the URLs of a playlist's segments and their keys may have at most %d MiB", maxNames>>20)
	}
	return nil
}

func checkManifest(text []byte) error {
	count := func(word string) int { return bytes.Count(text, []byte(word)) }
	if n := count("<Representation"); n > maxRenditions {
		return errors.Errorf("a manifest may have at most %d representations, and it has %d", maxRenditions, n)
	}
	if n := count("<") - count("</") + count(`="`) + count("='"); n > maxNodes {
		return errors.Errorf("a manifest may have at most %d elements and attributes, and it has %d", maxNodes, n)
	}
	return nil
}
