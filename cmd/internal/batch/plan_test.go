package batch_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/batch"
)

func TestShardsCoverAllOnce(t *testing.T) {
	const jobs, shards = 700, 7
	var all []batch.Entry
	for i := range jobs {
		all = append(all, batch.Entry{Key: fmt.Sprintf("%d.ts", i)})
	}
	seen := map[string]int{}
	for i := range shards {
		var shard batch.Shard
		if err := shard.Set(fmt.Sprintf("%d/%d", i, shards)); err != nil {
			t.Fatal(err)
		}
		// Each shard starts later, and finds more files.
		plan := batch.Plan{Entries: slices.Concat(slices.Repeat([]batch.Entry{{Key: "late.ts"}}, i), all)}
		plan.Keep(shard)
		if len(plan.Entries) < jobs/shards/2 {
			t.Errorf("shard %d has only %d jobs", i, len(plan.Entries))
		}
		for _, e := range plan.Entries {
			seen[e.Key]++
		}
	}
	for _, e := range all {
		if seen[e.Key] != 1 {
			t.Errorf("%s is in %d shards", e.Key, seen[e.Key])
		}
	}
}
