// Command mispstamp writes, reads, checks and removes MISB ST 0604 time stamps in video, without re-encoding it.
package main

import (
	"os"
	"runtime"
	"runtime/debug"

	"github.com/mispstamp/mispstamp/cmd/internal/cli"
)

// heapGrowth is by how many percent the heap may grow between collections, in place of Go's 100. What makes it large
// is tables with a row for each frame. They have no pointers, and so cost the collector nothing to go through.
const heapGrowth = 25

// firstGrowth holds until the next collection, which it puts off until the heap has 12 MB. Most runs never get there.
const firstGrowth = 300

func main() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(firstGrowth)
		runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, heapGrowth)
	}
	os.Exit(cli.Run(os.Args[1:], os.Stdout, os.Stderr))
}
