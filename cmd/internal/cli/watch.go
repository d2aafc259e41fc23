package cli

import (
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/metrics"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pkg/errors"
	"github.com/spf13/pflag"
)

// healthySilence is how long a healthy input may have no frame, unless --timeout is longer. A sensor may send only one
// a second, and a probe of health must not fail on one that is late.
const healthySilence = 5 * time.Second

// watcher shows how live inputs go: as lines, and as metrics.
type watcher struct {
	address string
	every   time.Duration // between lines of status, or zero for none
	metrics metrics.Live
}

func (w *watcher) addFlags(set *pflag.FlagSet) {
	set.StringVar(&w.address, "metrics", "",
		"serve Prometheus metrics and /healthz for a live input on `ADDRESS`, such as 127.0.0.1:9464")
	usage := "print the status of a live input after each `DURATION`"
	if w.every > 0 {
		usage += " (default " + w.every.String() + ")"
	}
	flags.Duration(set, &w.every, "status-every", usage)
}

// start serves the metrics, if they are wanted, until stop is called.
func (w *watcher) start(console *console, options *media.Options, inputs ...string) (stop func(), err error) {
	w.metrics.MaxSilence = max(options.Timeout, healthySilence)
	if w.address == "" {
		return func() {}, nil
	}
	options.Live = true
	for _, name := range inputs {
		if storage.IsFile(name) {
			return nil, fault.Usage(fault.InFile(name, errors.New("--metrics is for a live input, and this is a file")))
		}
		w.metrics.Tell(fault.MaskName(name), media.Event{})
	}
	bound, stop, err := w.metrics.Serve(w.address)
	if err == nil {
		console.inform("serving metrics on http://" + bound + "/metrics")
	}
	return stop, err
}

// monitor returns the Monitor of an input. It shows every finding, and the status when that is due or the health has
// changed.
func (w *watcher) monitor(name string, show func(media.Event)) func(media.Event) {
	shown, wasHealthy := time.Now(), false
	return func(e media.Event) {
		w.metrics.Tell(fault.MaskName(name), e)
		if e.Kind != media.StatusUpdate {
			show(e)
			return
		}
		const early = time.Second / 2 // updates come once a second
		healthy := w.metrics.Trouble(&e.Status) == nil
		if w.every > 0 && (healthy != wasHealthy || e.Time.Sub(shown) > w.every-early) {
			show(e)
			shown = e.Time
		}
		wasHealthy = healthy
	}
}
