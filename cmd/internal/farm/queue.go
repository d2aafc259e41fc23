// Package farm spreads jobs over machines through NATS JetStream, which does all the queueing, redelivery and storing.
//
// A queue is two streams, each with one subject for each job. The work queue admits one message on a subject, so that
// a job which is waiting or running is not queued again. The other keeps each job's latest result. A result is stored
// before its job is acknowledged, so a job that has left the queue has one.
package farm

import (
	"context"
	"encoding/json"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"
)

// Server says how to reach a queue.
type Server struct {
	URL         string
	Queue       string
	Credentials string // a file with a user JWT and seed
	NKey        string // a file with a seed
	CA          string
	Cert, Key   string
	Replicas    int // of streams that have yet to be made
}

const (
	workers    = "workers" // the one consumer that they all share
	keepResult = 30 * 24 * time.Hour
	// patience is how long a request is tried for, so that a restart of the server is ridden out.
	patience = 2 * time.Minute
	pause    = 250 * time.Millisecond
)

// Queue is a connection to one queue.
type Queue struct {
	name          string
	connection    *nats.Conn
	js            jetstream.JetStream
	jobs, results jetstream.Stream
}

var queueName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// Connect opens a queue, and makes it if it is new. A connection that is lost is made again, for ever.
func Connect(ctx context.Context, server Server) (*Queue, error) {
	if !queueName.MatchString(server.Queue) {
		return nil, fault.Usage(errors.New("--queue takes letters, digits, - and _"))
	}
	options, err := server.options()
	if err != nil {
		return nil, err
	}
	q := &Queue{name: server.Queue}
	if q.connection, err = nats.Connect(server.URL, options...); err != nil {
		if errors.Is(err, nats.ErrNoServers) {
			err = fault.Hint(err, "start one with nats-server -js, or name it with --server")
		}
		return nil, fault.InFile(server.label(), errors.WithStack(err))
	}
	if err := q.open(ctx, server.Replicas); err != nil {
		q.Close()
		return nil, fault.InFile(server.label(), err)
	}
	return q, nil
}

// label names the servers without any password or token.
func (s *Server) label() string {
	names := strings.Split(s.URL, ",")
	for i, name := range names {
		if parsed, err := url.Parse(strings.TrimSpace(name)); err == nil && parsed.Host != "" {
			names[i] = parsed.Scheme + "://" + parsed.Host
		} else {
			names[i] = name[strings.LastIndex(name, "@")+1:]
		}
	}
	return strings.Join(names, ",")
}

func (s *Server) options() ([]nats.Option, error) {
	options := []nats.Option{nats.Name("mispstamp"), nats.MaxReconnects(-1), nats.ReconnectWait(2 * pause), nats.NoCallbacksAfterClientClose(),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})} // the request that it concerns fails too
	if s.Credentials != "" {
		options = append(options, nats.UserCredentials(s.Credentials))
	}
	if s.NKey != "" {
		option, err := nats.NkeyOptionFromSeed(s.NKey)
		if err != nil {
			return nil, fault.InFile(s.NKey, errors.WithStack(err))
		}
		options = append(options, option)
	}
	if s.CA != "" {
		options = append(options, nats.RootCAs(s.CA))
	}
	if (s.Cert == "") != (s.Key == "") {
		return nil, fault.Usage(errors.New("--tls-cert and --tls-key go together"))
	} else if s.Cert != "" {
		options = append(options, nats.ClientCert(s.Cert, s.Key))
	}
	return options, nil
}

func (q *Queue) open(ctx context.Context, replicas int) (err error) {
	if q.js, err = jetstream.New(q.connection); err != nil {
		return errors.WithStack(err)
	}
	q.jobs, err = q.stream(ctx, jetstream.StreamConfig{
		Name: "mispstamp-" + q.name + "-jobs", Subjects: []string{q.jobSubject("*")}, Replicas: replicas,
		Retention: jetstream.WorkQueuePolicy, MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew, DiscardNewPerSubject: true,
	})
	if err == nil {
		q.results, err = q.stream(ctx, jetstream.StreamConfig{
			Name: "mispstamp-" + q.name + "-results", Subjects: []string{q.resultSubject("*")}, Replicas: replicas,
			MaxMsgsPerSubject: 1, MaxAge: keepResult,
		})
	}
	if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) {
		return errors.New("the server has no JetStream; start it with -js")
	}
	return errors.WithStack(err)
}

// stream leaves one that exists as it is, because its operator may have changed it.
func (q *Queue) stream(ctx context.Context, config jetstream.StreamConfig) (jetstream.Stream, error) {
	stream, err := q.js.Stream(ctx, config.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = q.js.CreateStream(ctx, config)
	}
	if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
		return q.js.Stream(ctx, config.Name)
	}
	return stream, err
}

func (q *Queue) jobSubject(id string) string { return "mispstamp." + q.name + ".jobs." + id }

func (q *Queue) resultSubject(id string) string { return "mispstamp." + q.name + ".results." + id }

// Close ends the connection.
func (q *Queue) Close() {
	_ = q.connection.FlushTimeout(time.Second) // what matters has been confirmed
	q.connection.Close()
}

// persist tries a request until it succeeds, the server refuses it, or patience runs out.
func persist(ctx context.Context, request func(context.Context) error) error {
	const longestTry = 5 * time.Second
	for deadline := time.Now().Add(patience); ; {
		try, cancel := context.WithTimeout(ctx, longestTry)
		err := request(try)
		cancel()
		refusal := &jetstream.APIError{}
		if err == nil || errors.Is(err, nats.ErrMaxPayload) || errors.Is(err, nats.ErrConnectionClosed) ||
			(errors.As(err, &refusal) && refusal.Code < 500) || time.Now().After(deadline) {
			return errors.WithStack(err)
		}
		if !sleep(ctx, pause) {
			return errors.WithStack(context.Cause(ctx))
		}
	}
}

// sleep reports whether the time passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

func decodeResult(data []byte) (result job.Result, err error) {
	if err := json.Unmarshal(data, &result); err != nil {
		return result, errors.Wrap(err, "a result is not readable")
	}
	if result.Version != job.Version {
		return result, errors.Errorf("a result is of version %d, and this program reads version %d", result.Version, job.Version)
	}
	return result, nil
}
