package farm

import (
	"context"
	"math"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/metrics"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Metrics is what a worker counts, for Prometheus.
type Metrics struct {
	registry                 *prometheus.Registry
	jobs                     *prometheus.CounterVec
	frames, retries, returns prometheus.Counter
	running                  prometheus.Gauge
	seconds                  prometheus.Histogram
}

// NewMetrics returns metrics that are all zero.
func NewMetrics() *Metrics {
	registry := metrics.NewRegistry()
	add := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return add.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	jobs := prometheus.CounterOpts{Name: "mispstamp_jobs_total", Help: "Jobs that ended, by status."}
	m := &Metrics{
		registry: registry,
		jobs:     add.NewCounterVec(jobs, []string{"status"}),
		frames:   counter("mispstamp_frames_total", "Frames in the jobs that were done."),
		retries:  counter("mispstamp_retries_total", "Jobs put back after a transient error."),
		returns:  counter("mispstamp_jobs_given_back_total", "Jobs put back because the storage was not there."),
		running:  add.NewGauge(prometheus.GaugeOpts{Name: "mispstamp_jobs_running", Help: "Jobs in hand."}),
		seconds: add.NewHistogram(prometheus.HistogramOpts{
			Name: "mispstamp_job_seconds", Help: "How long jobs took.",
			Buckets: prometheus.ExponentialBuckets(0.004, 4, 10), // from 4 ms to 17 minutes
		}),
	}
	for _, status := range []job.Status{job.Done, job.Skipped, job.Failed} {
		m.jobs.WithLabelValues(string(status))
	}
	return m
}

func (m *Metrics) count(result job.Result) {
	m.jobs.WithLabelValues(string(result.Status)).Inc()
	m.seconds.Observe(result.Seconds)
	if result.Status == job.Done {
		m.frames.Add(float64(result.Frames))
	}
}

// Serve serves /metrics and /healthz on an address until stop is called, and returns the address that it got.
func (w *Worker) Serve(address string) (bound string, stop func(), err error) {
	gauge := func(name, help string, read func() float64) {
		promauto.With(w.Metrics.registry).NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, read)
	}
	gauge("mispstamp_worker_healthy", "1 if the worker can run jobs and store their results.", func() float64 {
		if w.Health() != nil {
			return 0
		}
		return 1
	})
	gauge("mispstamp_jobs_held", "Jobs whose results the server does not take.", func() float64 {
		return float64(w.blocked())
	})
	gauge("mispstamp_queue_depth", "Jobs in the queue, waiting or running, on all workers.", w.depth)
	return metrics.Serve(address, w.Metrics.registry, w.Health)
}

// depth asks the server. Without an answer it is not a number, which no one takes for an empty queue.
func (w *Worker) depth() float64 {
	w.mutex.Lock()
	q := w.queue
	w.mutex.Unlock()
	if q == nil || !q.IsConnected() {
		return math.NaN()
	}
	ctx, cancel := context.WithTimeout(q.broken, firstTry)
	defer cancel()
	state, err := q.jobs.state(ctx)
	if err != nil {
		return math.NaN()
	}
	return float64(state.Msgs)
}
