package farm

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"
	"golang.org/x/sync/errgroup"
)

// atOnce is how many requests are on their way together, so that a long way to the server costs little.
const atOnce = 32

// stream is a table in JetStream: it has at most one message for each key.
type stream struct {
	link   *link
	js     jetstream.JetStream
	config jetstream.StreamConfig
	prefix string // of its subjects
	handle jetstream.Stream
}

type message = jetstream.RawStreamMsg

func (q *Queue) newStream(kind string, config jetstream.StreamConfig) *stream {
	prefix := "mispstamp." + q.name + "." + kind + "."
	config.Name = "mispstamp-" + q.name + "-" + kind
	config.Subjects = []string{prefix + "*"}
	config.Replicas = q.replicas
	config.MaxMsgsPerSubject = 1
	return &stream{link: q.link, js: q.js, config: config, prefix: prefix}
}

func keyOf(subject string) string { return subject[strings.LastIndexByte(subject, '.')+1:] }

func (s *stream) find(ctx context.Context) (handle jetstream.Stream, err error) {
	err = s.link.persist(ctx, func(ctx context.Context) (err error) {
		handle, err = s.js.Stream(ctx, s.config.Name)
		if s.handle == nil && s.link.lacksJetStream(err) {
			return errNoJetStream
		}
		return err
	})
	return handle, err
}

func (s *stream) open(ctx context.Context) error {
	if s.handle != nil {
		return nil
	}
	handle, err := s.find(ctx)
	if err == nil {
		// Any replica answers a direct request, also one that is behind.
		handle.CachedInfo().Config.AllowDirect = false
		s.handle = handle
	}
	return err
}

// make opens the stream, and makes it if it is new. One that exists is left as it is: its operator may have changed it.
func (s *stream) make(ctx context.Context) error {
	err := s.open(ctx)
	if !errors.Is(err, jetstream.ErrStreamNotFound) {
		return err
	}
	err = s.link.persist(ctx, func(ctx context.Context) error {
		_, err := s.js.CreateStream(ctx, s.config)
		if err != nil && s.config.Replicas > 1 && s.link.ConnectedClusterName() == "" && s.link.IsConnected() {
			return &jetstream.APIError{Description: "--replicas needs a cluster"}
		}
		return err
	})
	if err != nil && !errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
		return err
	}
	return s.open(ctx)
}

func (s *stream) state(ctx context.Context) (jetstream.StreamState, error) {
	handle, err := s.find(ctx)
	if err != nil {
		return jetstream.StreamState{}, err
	}
	return handle.CachedInfo().State, nil
}

// keys returns those that have a message. One that is added or removed meanwhile may hide another.
func (s *stream) keys(ctx context.Context) (keys []string, err error) {
	handle, err := s.find(ctx)
	if err != nil {
		return nil, err
	}
	err = s.link.persist(ctx, func(ctx context.Context) error {
		info, err := handle.Info(ctx, jetstream.WithSubjectFilter(s.prefix+"*"))
		if err == nil {
			for subject := range info.State.Subjects {
				keys = append(keys, keyOf(subject))
			}
		}
		return err
	})
	return keys, err
}

func (s *stream) fetch(ctx context.Context, request func(context.Context) (*message, error)) (m *message, err error) {
	err = s.link.persist(ctx, func(ctx context.Context) (err error) {
		m, err = request(ctx)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		}
		return err
	})
	return m, err
}

// get returns a key's message, or nil.
func (s *stream) get(ctx context.Context, key string) (*message, error) {
	return s.fetch(
		ctx,
		func(ctx context.Context) (*message, error) { return s.handle.GetLastMsgForSubject(ctx, s.prefix+key) },
	)
}

// next returns the first message from a sequence number on, or nil.
func (s *stream) next(ctx context.Context, from uint64) (*message, error) {
	return s.fetch(ctx, func(ctx context.Context) (*message, error) {
		return s.handle.GetMsg(ctx, from, jetstream.WithGetMsgSubject(s.prefix+"*"))
	})
}

// scan returns all messages from a sequence number on, in order. Each is asked for by itself, and only the leader's
// word that there is no next one ends the list; a consumer's page may be cut short by a timeout or an election.
func (s *stream) scan(ctx context.Context, from uint64) ([]*message, error) {
	state, err := s.state(ctx)
	if err != nil || state.LastSeq < from || state.Msgs == 0 {
		return nil, err
	}
	from = max(from, state.FirstSeq)
	var mutex sync.Mutex
	found := map[string]*message{}
	walk := func(ctx context.Context, from, to uint64) error {
		for from < to {
			m, err := s.next(ctx, from)
			if m == nil || m.Sequence >= to {
				return err
			}
			mutex.Lock()
			if old := found[m.Subject]; old == nil || old.Sequence < m.Sequence {
				found[m.Subject] = m
			}
			mutex.Unlock()
			from = m.Sequence + 1
		}
		return nil
	}
	end := state.LastSeq + 1
	const walks = 8 * atOnce // more than run at once, since the messages are not spread evenly
	step := (end-from)/min(state.Msgs, walks) + 1
	var starts []uint64
	for ; from < end; from += step {
		starts = append(starts, from)
	}
	err = inParallel(
		ctx,
		starts,
		func(ctx context.Context, from uint64) error { return walk(ctx, from, min(from+step, end)) },
	)
	if err == nil { // a message that was replaced meanwhile has moved to the end
		err = walk(ctx, end, math.MaxUint64)
	}
	bySequence := func(a, b *message) int { return cmp.Compare(a.Sequence, b.Sequence) }
	return slices.SortedFunc(maps.Values(found), bySequence), err
}

func inParallel[T any](ctx context.Context, all []T, do func(context.Context, T) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for i := 0; i < len(all) && ctx.Err() == nil; i++ {
		group.Go(func() error { return do(ctx, all[i]) })
	}
	stopped := context.Cause(ctx) // before the wait, which ends the context
	if err := group.Wait(); err != nil {
		return err
	}
	return errors.WithStack(stopped)
}

// errTaken reports a key that has a message, or another one than was expected.
var errTaken = errors.New("the key is taken")

// errCodeStoreFailed is JSStreamStoreFailedF, which the server gives for any message that it does not store.
const errCodeStoreFailed jetstream.ErrorCode = 10077

// isTaken reports whether a message was refused for another that its key has.
func (s *stream) isTaken(ctx context.Context, key string, refusal error) bool {
	var answer *jetstream.APIError
	if !errors.As(refusal, &answer) {
		return false
	}
	switch answer.ErrorCode {
	case jetstream.JSErrCodeStreamWrongLastSequence, jetstream.JSErrCodeStreamWrongLastSequenceConstant:
		return true
	case errCodeStoreFailed:
		// A full disk has the same code, so look. If the other message has gone meanwhile, the next try succeeds.
		if !s.config.DiscardNewPerSubject {
			return false
		}
		_, err := s.handle.GetLastMsgForSubject(ctx, s.prefix+key)
		return err == nil
	default:
		return false
	}
}

// put stores a message.
func (s *stream) put(
	ctx context.Context, key string, header nats.Header, data []byte, options ...jetstream.PublishOpt,
) error {
	return s.link.persist(ctx, func(ctx context.Context) error { return s.tryPut(ctx, key, header, data, options...) })
}

// tryPut is one try of put.
func (s *stream) tryPut(
	ctx context.Context, key string, header nats.Header, data []byte, options ...jetstream.PublishOpt,
) error {
	_, err := s.js.PublishMsg(ctx, &nats.Msg{Subject: s.prefix + key, Header: header, Data: data}, options...)
	if err != nil && s.isTaken(ctx, key, err) {
		return errTaken
	}
	return err
}

// remove removes a message, unless it is gone already.
func (s *stream) remove(ctx context.Context, sequence uint64) error {
	return s.link.persist(ctx, func(ctx context.Context) error {
		err := s.handle.DeleteMsg(ctx, sequence)
		if err != nil {
			if _, gone := s.handle.GetMsg(ctx, sequence); errors.Is(gone, jetstream.ErrMsgNotFound) {
				return nil
			}
		}
		return err
	})
}
