// Command mispstamp writes, reads, checks and removes MISB ST 0604 time stamps in video, without re-encoding it.
package main

import (
	"os"
	"runtime/debug"

	"github.com/mispstamp/mispstamp/cmd/internal/cli"
)

// heapGrowth is by how many percent the heap may grow between collections, in place of Go's 100. What makes it large
// is tables with a row for each frame. They have no pointers, and so cost the collector nothing to go through.
const heapGrowth = 25

func main() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(heapGrowth)
	}
	os.Exit(cli.Run(os.Args[1:], os.Stdout, os.Stderr))
}
