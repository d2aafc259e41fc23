package libav

import (
	"maps"
	"slices"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// Options are the private options of FFmpeg's formats and protocols.
type Options map[string]string

// dictionary returns the options of both, the user's winning. Flags that begin with + or - are added to ours.
func dictionary(ours, user Options) (*astiav.Dictionary, error) {
	merged := Options{}
	maps.Copy(merged, ours)
	for key, value := range user {
		if strings.HasSuffix(key, "flags") && merged[key] != "" {
			value = merged[key] + "+" + value
			value = strings.NewReplacer("++", "+", "+-", "-").Replace(value)
		}
		merged[key] = value
	}
	d := astiav.NewDictionary()
	for key, value := range merged {
		if err := d.Set(key, value, 0); err != nil {
			d.Free()
			return nil, errors.WithStack(err)
		}
	}
	return d, nil
}

// checkUsed refuses a user's option that FFmpeg has left in the dictionary: it is most likely misspelt.
func checkUsed(left *astiav.Dictionary, user Options, flag string) error {
	for _, key := range slices.Sorted(maps.Keys(user)) {
		if left.Get(key, nil, 0) != nil {
			return fault.Usage(errors.Errorf("%s %s: neither the format nor the protocol has such an option", flag, key))
		}
	}
	return nil
}

func tag(d *astiav.Dictionary, key string) string {
	if d != nil {
		if entry := d.Get(key, nil, 0); entry != nil {
			return entry.Value()
		}
	}
	return ""
}

func tags(d *astiav.Dictionary) Options {
	all := Options{}
	if d != nil {
		suffix := astiav.NewDictionaryFlags(astiav.DictionaryFlagIgnoreSuffix)
		for entry := d.Get("", nil, suffix); entry != nil; entry = d.Get("", entry, suffix) {
			all[entry.Key()] = entry.Value()
		}
	}
	return all
}
