package media

import (
	"sync"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// warnings hands those of one call to the caller, one at a time, because a live link warns from goroutines of its own.
type warnings struct {
	receiver warn.Func
	mutex    sync.Mutex
}

// of returns the Func for what concerns a file. It takes the secrets out of any URL in a message.
func (w *warnings) of(name string) warn.Func {
	if w.receiver == nil {
		return nil
	}
	return warn.Func(w.tell).InFile(name).Reworded(fault.Mask)
}

func (w *warnings) tell(about warning.Warning) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.receiver(about)
}

// warnOfOtherVideo tells of the video streams that cannot carry stamps, unless the user has chosen others.
func warnOfOtherVideo(warnings warn.Func, header container.Header, chosen container.Selection, outcome string) {
	for _, s := range header.Streams() {
		if s.Kind == container.OtherVideo && len(chosen) == 0 {
			warnings.Stream(s.Index).Printf(warning.VideoSkipped, "stream %d is %s, and %s", s.Index, s.Why, outcome)
		}
	}
}
