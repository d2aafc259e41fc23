package shim

// #include "shim.h"
import "C"

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/asticode/go-astiav"
)

// Options are the private options of FFmpeg's formats and protocols, or tags.
type Options map[string]string

// Over returns a dictionary of the options and of some defaults. Flags that begin with + or - are added to those.
func (o Options) Over(defaults Options) (*astiav.Dictionary, error) {
	merged := Options{}
	maps.Copy(merged, defaults)
	for key, value := range o {
		if strings.HasSuffix(key, "flags") && merged[key] != "" {
			value = merged[key] + "+" + value
			value = strings.NewReplacer("++", "+", "+-", "-").Replace(value)
		}
		merged[key] = value
	}
	d := astiav.NewDictionary()
	if err := merged.addTo(cDictionary(d)); err != nil {
		d.Free()
		return nil, err
	}
	return d, nil
}

func (o Options) addTo(d **C.AVDictionary) (err error) {
	for _, key := range slices.Sorted(maps.Keys(o)) { // so that tags are always written in one order
		withCString(key, func(k *C.char) {
			withCString(o[key], func(v *C.char) { err = cmp.Or(err, check(C.av_dict_set(d, k, v, 0))) })
		})
	}
	return err
}

// OptionsOf returns what a dictionary, which may be nil, holds.
func OptionsOf(d *astiav.Dictionary) Options { return optionsOf(cDictionary(d)) }

func optionsOf(d **C.AVDictionary) Options {
	all := Options{}
	if d != nil {
		for entry := C.av_dict_iterate(*d, nil); entry != nil; entry = C.av_dict_iterate(*d, entry) {
			all[C.GoString(entry.key)] = C.GoString(entry.value)
		}
	}
	return all
}
