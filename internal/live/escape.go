package live

import (
	"strings"

	"github.com/mispstamp/mispstamp/internal/storage"
)

// Escape returns a URL as FFmpeg is to be given it. That means the same, but has no space or quotation mark where a
// secret may be. FFmpeg puts URLs in its log, and only so can their end be found there, and all of a secret be masked.
func Escape(name string) string {
	switch storage.Scheme(name) {
	case "srt": // every FFmpeg takes a plus for a space, and only later ones take %20
		return strings.NewReplacer(" ", "+", "\t", "%09", `"`, "%22").Replace(name)
	case "rtsp", "rtsps", "http", "https":
		return strings.NewReplacer(" ", "%20", "\t", "%09", `"`, "%22").Replace(name)
	}
	return name
}
