package stamper

import (
	"cmp"
	"slices"

	"github.com/mispstamp/mispstamp/cmd/internal/run/follow"
	"github.com/mispstamp/mispstamp/internal/addklv"
	"github.com/mispstamp/mispstamp/internal/provenance/told"
	"github.com/mispstamp/mispstamp/stamp"
)

// recentStamps is for how many stamps it is remembered which input they are from: more than any look-ahead.
const recentStamps = 1 << 12

// inputsKLV is an [addklv.Logs]. It remembers the input of each stamp by the stamp's count of microseconds.
type inputsKLV struct {
	logs           []*addklv.Log
	recent, former map[uint64]*addklv.Log
}

// newInputsKLV returns the KLV of all that goes into some streams, or nil if there is none.
func newInputsKLV(streams []*videoStream) *inputsKLV {
	k := &inputsKLV{recent: map[uint64]*addklv.Log{}}
	for _, stream := range streams {
		for _, video := range stream.Sources {
			video.Followed.AwaitStart()
			if video.KLV.HasStreams() && !slices.Contains(k.logs, video.KLV) {
				k.logs = append(k.logs, video.KLV)
			}
		}
		stream.times.OnStamped(func(given stamp.Stamp, from *told.Input) {
			isIt := func(video *follow.Video) bool { return video.Followed == from }
			if i := slices.IndexFunc(stream.Sources, isIt); i >= 0 {
				k.note(given, stream.Sources[i].KLV)
			}
		})
	}
	if len(k.logs) == 0 {
		return nil
	}
	return k
}

func microseconds(s stamp.Stamp) uint64 {
	micro, _ := s.In(stamp.Micro) // a count of nanoseconds always fits
	return micro.Count
}

func (k *inputsKLV) note(given stamp.Stamp, from *addklv.Log) {
	if len(k.recent) >= recentStamps {
		k.former = k.recent
		k.recent = map[uint64]*addklv.Log{}
	}
	k.recent[microseconds(given)] = from
}

// All implements [addklv.Logs].
func (k *inputsKLV) All() []*addklv.Log { return k.logs }

// Of implements [addklv.Logs].
func (k *inputsKLV) Of(given stamp.Stamp) *addklv.Log {
	return cmp.Or(k.recent[microseconds(given)], k.former[microseconds(given)])
}
