package main

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Between two collections the heap may grow by heapRoom, within these percentages.
const (
	heapRoom = 4 << 20
	// What makes a heap large is tables with a row for each frame. They have no pointers, and so are cheap to collect
	// often.
	leastGrowth = 25
	// Go scales its first collection by this too: it comes at 12 MB, which most runs never reach.
	mostGrowth = 300
)

// paceCollector sets the growth for the heap as it is, and again after each collection. With one percentage, either a
// long video would take twice the memory, or a batch would spend most of its time collecting.
func paceCollector() {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(min(max(100*heapRoom/max(live[0].Value.Uint64(), 1), leastGrowth), mostGrowth)))
	runtime.AddCleanup(new(*byte), func(again func()) { again() }, paceCollector)
}
