package box_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

func TestOnlyTheSameEventIsARepeat(t *testing.T) {
	var repeats box.Repeats
	for i, c := range []struct {
		event box.KLVEvent
		want  bool
	}{
		{box.KLVEvent{Stream: "a", Ticks: 1, Scale: 25, ID: 1, Data: []byte("x")}, false},
		{box.KLVEvent{Stream: "a", Ticks: 1, Scale: 25, ID: 1, Data: []byte("x")}, true},
		{box.KLVEvent{Stream: "a", Ticks: 3600, Scale: 90000, ID: 1, Data: []byte("x")}, true},
		{box.KLVEvent{Stream: "b", Ticks: 1, Scale: 25, ID: 1, Data: []byte("x")}, false},
		{box.KLVEvent{Stream: "a", Ticks: 2, Scale: 25, ID: 1, Data: []byte("x")}, false},
		{box.KLVEvent{Stream: "a", Ticks: 1, Scale: 25, ID: 2, Data: []byte("x")}, false},
		{box.KLVEvent{Stream: "a", Ticks: 1, Scale: 25, ID: 1, Data: []byte("y")}, false},
	} {
		if got := repeats.IsRepeat(&c.event); got != c.want {
			t.Errorf("event %d: got %t", i, got)
		}
	}
}

func TestRepeatsForgetsOnlyOldEvents(t *testing.T) {
	const count, lag = 100_000, 10_000
	var repeats box.Repeats
	isRepeat := func(id uint32) bool { return repeats.IsRepeat(&box.KLVEvent{Scale: 1, ID: id}) }
	for id := range uint32(count) {
		if isRepeat(id) || (id > lag && id%100 == 0 && !isRepeat(id-lag)) {
			t.Fatalf("wrong at event %d", id)
		}
	}
	if isRepeat(1) {
		t.Error("it has kept every event")
	}
}
