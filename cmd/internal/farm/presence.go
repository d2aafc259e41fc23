package farm

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"
)

// longestBeat is the most time between two signs of life, of a worker or of a job. It trades how soon a death or a
// cancellation is seen against the load on the server.
const longestBeat = 5 * time.Second

// beatFor allows for two heartbeats in a row to be lost within a lease.
func beatFor(lease time.Duration) time.Duration { return min(lease/3, longestBeat) }

// Presence is what a worker last said of itself. The server drops it once it is three beats old.
type Presence struct {
	Version int       `json:"version"`
	Name    string    `json:"name"`
	Release string    `json:"release"`
	Root    string    `json:"root"`
	Started time.Time `json:"started"`
	Healthy bool      `json:"healthy"`
	Problem string    `json:"problem,omitempty"`
	Slots   int       `json:"slots"`
	Jobs    []string  `json:"jobs"`           // the IDs of those in hand
	Held    int       `json:"held,omitempty"` // how many of them wait for their results to be stored
	Done    uint64    `json:"done"`
	Failed  uint64    `json:"failed"`
	Stopped bool      `json:"stopped,omitempty"`
}

// Workers returns those that are running, by name.
func (q *Queue) Workers(ctx context.Context) (workers []Presence, err error) {
	err = q.workers.open(ctx)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	all, err := q.workers.scan(ctx, 1)
	if err != nil {
		return nil, err
	}
	byKey := map[string]Presence{}
	for _, m := range all {
		var p Presence
		if json.Unmarshal(m.Data, &p) == nil {
			byKey[keyOf(m.Subject)] = p
		}
	}
	err = q.readNotices(ctx, byKey)
	for _, p := range byKey {
		if !p.Stopped {
			workers = append(workers, p)
		}
	}
	slices.SortFunc(workers, func(a, b Presence) int { return cmp.Compare(a.Name, b.Name) })
	return workers, err
}
