package metrics

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/pkg/errors"
	"github.com/prometheus/client_golang/prometheus"
)

// Live is the metrics and the health of live inputs. It is safe for concurrent use.
type Live struct {
	// MaxSilence is for how long an input that is healthy may have no frame.
	MaxSilence time.Duration

	mutex  sync.Mutex
	inputs map[string]*input
}

type input struct {
	media.Status
	begun map[verify.Code]int
}

// Tell takes an event of the input with a name, which has no secrets in it.
func (l *Live) Tell(name string, e media.Event) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	name = strings.ToValidUTF8(name, "?")
	if l.inputs == nil {
		l.inputs = map[string]*input{}
	}
	if l.inputs[name] == nil {
		l.inputs[name] = &input{begun: map[verify.Code]int{}}
	}
	l.inputs[name].Status = e.Status
	if e.Kind == media.FindingBegins {
		l.inputs[name].begun[e.Finding.Code]++
	}
}

// Trouble says why a run is not healthy, or returns nil. What is wrong with the stamps is no reason: a restart would
// not mend it.
func (l *Live) Trouble(s *media.Status) error {
	switch {
	case s.Down:
		return errors.New("a link is down")
	case s.Frames == 0:
		return errors.New("no frame has come yet")
	case s.Silence > l.MaxSilence:
		return errors.Errorf("no frame has come for %s", s.Silence.Round(time.Second))
	}
	return nil
}

// Serve is [Serve] for these.
func (l *Live) Serve(address string) (bound string, stop func(), err error) {
	registry := NewRegistry()
	registry.MustRegister(prometheus.CollectorFunc(l.collect))
	return Serve(address, registry, func() error {
		l.mutex.Lock()
		defer l.mutex.Unlock()
		for _, name := range slices.Sorted(maps.Keys(l.inputs)) {
			if err := l.Trouble(&l.inputs[name].Status); err != nil {
				return errors.WithMessage(err, name)
			}
		}
		return nil
	})
}

func gauge(is bool) float64 {
	if is {
		return 1
	}
	return 0
}

func (l *Live) collect(to chan<- prometheus.Metric) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for name, in := range l.inputs {
		add := func(metric, help string, value float64, code ...verify.Code) {
			kind := prometheus.GaugeValue
			labels := prometheus.Labels{"input": name}
			if strings.HasSuffix(metric, "_total") {
				kind = prometheus.CounterValue
			}
			if len(code) > 0 {
				labels["code"] = string(code[0])
			}
			to <- prometheus.MustNewConstMetric(prometheus.NewDesc("mispstamp_"+metric, help, nil, labels), kind, value)
		}
		add("frames_total", "Frames that have come; for insert, only those with a stamp.", float64(in.Frames))
		add("stamped_frames_total", "Those that have a stamp.", float64(in.Stamped))
		add("lost_packets_total", "Packets that did not arrive, by the stream's own counters.", float64(in.LostPackets))
		add("dropped_bytes_total", "Bytes that arrived, and that the output could not take.", float64(in.DroppedBytes))
		add("reconnections_total", "Outages that have ended.", float64(in.Reconnections))
		add("silence_seconds", "Time since the latest frame.", in.Silence.Seconds())
		add("healthy", "1 if frames come and every link is up.", gauge(l.Trouble(&in.Status) == nil))
		if in.HasLatency {
			add("latency_seconds", "How far the stamps are behind this machine's clock.", in.Latency.Seconds())
		}
		for _, code := range verify.Codes() {
			active := slices.ContainsFunc(in.Findings, func(f verify.Finding) bool { return f.Code == code })
			add("findings_total", "Times that a finding has begun.", float64(in.begun[code]), code)
			add("finding_active", "1 while a finding has not cleared.", gauge(active), code)
		}
	}
}
