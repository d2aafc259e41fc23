package main

import (
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// Between two collections the heap may grow by heapRoom, within these percentages.
const (
	heapRoom = 4 << 20
	// What makes a heap large is tables with a row for each frame. They have no pointers, and so are cheap to collect
	// often.
	leastGrowth = 12
	// Go scales its first collection by this too: it comes at 12 MB, which most runs never reach.
	mostGrowth = 300
	// paceEvery is how often the heap is looked at. The runtime tells of a collection only through a cleanup, which on
	// a busy machine may not have run by the next.
	paceEvery = 50 * time.Millisecond
)

// paceCollector keeps the growth suited to the heap as it is. With one percentage, either a long video would take twice
// the memory, or a batch would spend most of its time collecting.
func paceCollector() {
	growth := mostGrowth
	debug.SetGCPercent(growth)
	go func() {
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		for range time.Tick(paceEvery) {
			metrics.Read(live)
			suited := int(min(max(100*heapRoom/max(live[0].Value.Uint64(), 1), leastGrowth), mostGrowth))
			if suited != growth {
				growth = suited
				debug.SetGCPercent(growth)
			}
		}
	}()
}
