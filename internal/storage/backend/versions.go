package backend

import (
	"path"
	"sync"
)

// Versions is those in which some files were read, by their paths with slashes from the folder of a main file.
// It is safe for concurrent use. The zero value has none, and so has nil.
type Versions struct{ byPath sync.Map }

// Add notes one. The first for a path is the one that counts.
func (v *Versions) Add(file string, version Version) { v.byPath.LoadOrStore(path.Clean(file), version) }

// All returns those that have been noted, by their clean paths.
func (v *Versions) All() map[string]Version {
	all := map[string]Version{}
	if v != nil {
		for file, version := range v.byPath.Range {
			all[file.(string)] = version.(Version)
		}
	}
	return all
}
