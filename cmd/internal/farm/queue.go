// Package farm spreads jobs over machines through NATS JetStream, which does all the queueing, redelivery and storing.
//
// A queue is four streams. That of jobs admits one message on a subject, and has a subject for each output, so that one
// output has one job at a time. That of results keeps the latest on each such subject. A job has a ticket, and has
// ended once there is a result with that ticket, even if a crash has lost its acknowledgement; so a job is cancelled by
// giving it a result. The other two streams have what each worker last said of itself, and how often each job was
// given back.
package farm

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"
)

const (
	// DefaultQueue is there whenever it is asked for.
	DefaultQueue = "default"

	consumerName = "workers" // the one that they all share
	// keepResult trades how far back `farm list` can look against the server's disk.
	keepResult = 30 * 24 * time.Hour
)

// Queue is a connection to one queue.
type Queue struct {
	*link
	name     string
	replicas int
	js       jetstream.JetStream

	jobs, results    *stream
	workers, returns *stream // they are made by the first worker
}

// Creation says what is done about a queue that does not exist.
type Creation uint8

// The choices.
const (
	Never      Creation = iota
	UnlessTypo          // unless its name is nearly that of another
	Always
)

// Watcher is told what befalls a connection.
type Watcher interface {
	// Connected is called when it is lost, and when it is back.
	Connected(isUp bool)
	// Made is called for a new queue other than the default one.
	Made(queue string)
}

var queueName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// Connect opens a queue.
func Connect(ctx context.Context, server Server, creation Creation, watcher Watcher) (_ *Queue, err error) {
	if !queueName.MatchString(server.Queue) {
		return nil, fault.Usage(errors.New("--queue takes letters, digits, - and _"))
	}
	q := &Queue{name: server.Queue, replicas: server.Replicas}
	q.link, err = dial(&server, watcher.Connected)
	if err != nil {
		return nil, err
	}
	if err := q.open(ctx, creation, watcher); err != nil {
		q.Close()
		return nil, fault.InFile(q.label, err)
	}
	return q, nil
}

func (q *Queue) open(ctx context.Context, creation Creation, watcher Watcher) (err error) {
	q.js, err = jetstream.New(q.Conn)
	if err != nil {
		return errors.WithStack(err)
	}
	q.jobs = q.newStream("jobs", jetstream.StreamConfig{
		Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew, DiscardNewPerSubject: true,
	})
	q.results = q.newStream("results", jetstream.StreamConfig{MaxAge: keepResult})
	q.workers = q.newStream("workers", jetstream.StreamConfig{MaxAge: 3 * longestBeat})
	q.returns = q.newStream("returns", jetstream.StreamConfig{MaxAge: keepResult})
	err = q.jobs.open(ctx)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if q.name != DefaultQueue {
			if err := q.checkName(ctx, creation); err != nil {
				return err
			}
			watcher.Made(q.name)
		}
		err = q.jobs.make(ctx)
	}
	if err != nil {
		return err
	}
	return q.results.make(ctx)
}

// checkName refuses to make a queue if its name may be a typo.
func (q *Queue) checkName(ctx context.Context, creation Creation) error {
	if creation == Always {
		return nil
	}
	var names []string
	err := q.persist(ctx, func(ctx context.Context) error {
		list := q.js.StreamNames(ctx, jetstream.WithStreamListSubject("mispstamp.*.jobs.*"))
		names = nil
		for name := range list.Name() {
			names = append(names, strings.TrimSuffix(strings.TrimPrefix(name, "mispstamp-"), "-jobs"))
		}
		return list.Err()
	})
	if err != nil || slices.Contains(names, q.name) { // another has just made it
		return err
	}
	slices.Sort(names)
	known := append(slices.Clone(names), DefaultQueue)
	switch near := slices.IndexFunc(known, func(name string) bool { return isTypo(q.name, name) }); {
	case near >= 0 && creation == UnlessTypo:
		const problem = "there is no queue %q, but there is %q; to make a new one, give --create"
		return fault.Usage(errors.Errorf(problem, q.name, known[near]))
	case creation == UnlessTypo:
		return nil
	case len(names) == 0:
		return fault.Usage(errors.Errorf("there is no queue %q, nor any other", q.name))
	}
	return fault.Usage(errors.Errorf("there is no queue %q, only %s", q.name, strings.Join(names, ", ")))
}

// isTypo reports whether two names differ only by case, by one letter, or by two that are swapped. Names that differ by
// a number, or by their last letter after a dash, are a series.
func isTypo(a, b string) bool {
	const shortest = 4 // shorter names are too often one letter apart on purpose
	a = strings.ToLower(a)
	b = strings.ToLower(b)
	if a == b {
		return true
	}
	isLong := min(len(a), len(b)) >= shortest
	var lastShared byte
	for a != "" && b != "" && a[0] == b[0] {
		lastShared = a[0]
		a = a[1:]
		b = b[1:]
	}
	isSeries := (lastShared == '-' || lastShared == '_') && len(a) == 1 && len(b) == 1
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a = a[:len(a)-1]
		b = b[:len(b)-1]
	}
	isNumber := strings.Trim(a+b, "0123456789") == ""
	isOneLetter := max(len(a), len(b)) == 1
	isSwap := len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0]
	return isLong && !isSeries && !isNumber && (isOneLetter || isSwap)
}

// consumer describes the workers' consumer, which has delivered nothing if there is none.
func (q *Queue) consumer(ctx context.Context) (info *jetstream.ConsumerInfo, err error) {
	err = q.persist(ctx, func(ctx context.Context) error {
		consumer, err := q.js.Consumer(ctx, q.jobs.config.Name, consumerName)
		info = &jetstream.ConsumerInfo{}
		if err == nil {
			info = consumer.CachedInfo()
		} else if errors.Is(err, jetstream.ErrConsumerNotFound) {
			return nil
		}
		return err
	})
	return info, err
}

// Close ends the connection.
func (q *Queue) Close() {
	_ = q.FlushTimeout(time.Second) // what matters has been confirmed
	q.Conn.Close()
}
