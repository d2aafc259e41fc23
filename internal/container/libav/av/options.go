package av

import (
	"maps"
	"slices"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// ErrNoMemory is for an allocation of FFmpeg's that has failed.
var ErrNoMemory = errors.New("out of memory")

// Tag returns an entry of a dictionary, which may be nil, or "".
func Tag(d *astiav.Dictionary, key string) string {
	if d == nil {
		return ""
	}
	if entry := d.Get(key, nil, 0); entry != nil {
		return entry.Value()
	}
	return ""
}

// ForbidKeepAlive stops HLS and DASH from using a connection again by themselves, which they can only with FFmpeg's
// own HTTP. Go's client does it for them.
func ForbidKeepAlive(options *astiav.Dictionary) error {
	return errors.WithStack(options.Set("http_persistent", "0", 0))
}

// CheckUsed refuses a user's option that FFmpeg has left in the dictionary: it is most likely misspelt.
func CheckUsed(left *astiav.Dictionary, user shim.Options, flag string) error {
	for _, key := range slices.Sorted(maps.Keys(user)) {
		if left.Get(key, nil, 0) != nil {
			err := errors.Errorf("%s %s: neither the format nor the protocol has such an option", flag, key)
			return fault.Usage(err)
		}
	}
	return nil
}
