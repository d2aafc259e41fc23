package streamtest

import (
	"flag"
	"testing"
)

// RunSeeded is the TestMain of a package with property tests, which then try the same cases in every run.
// The flag -rapid.seed still chooses others.
func RunSeeded(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "604", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	m.Run()
}
