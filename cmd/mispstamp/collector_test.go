package main

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func TestCollectorFollowsTheSizeOfTheHeap(t *testing.T) {
	paceCollector()
	growth := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	for _, c := range []struct{ live, least, most uint64 }{{64 << 20, 12, 12}, {0, 100, 300}, {64 << 20, 12, 12}} {
		table := make([]byte, c.live)
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(time.Millisecond) {
			runtime.GC()
			metrics.Read(growth)
			if growth[0].Value.Uint64() >= c.least && growth[0].Value.Uint64() <= c.most {
				break
			} else if time.Now().After(deadline) {
				t.Fatalf("with %d bytes the growth stays at %d%%", c.live, growth[0].Value.Uint64())
			}
		}
		runtime.KeepAlive(table)
	}
}
