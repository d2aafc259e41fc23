package farm

import (
	"context"
	"encoding/json"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"
)

// A server that stores no result most likely stores no worker's presence either, just when that matters most. The
// worker then posts a notice: a consumer of the stream of workers, named by its key, whose description is its presence.
// That counts against no limit on storage, needs no further permission, and is dropped by the server once it lies idle.

// longestNotice is the server's limit on a description.
const longestNotice = 4 << 10

// postNotice posts a worker's notice, or renews it.
func (q *Queue) postNotice(ctx context.Context, key string, p Presence) error {
	for len(encode(&p)) > longestNotice && len(p.Jobs) > 0 {
		p.Jobs = p.Jobs[1:]
	}
	consumer, err := q.js.CreateOrUpdateConsumer(ctx, q.workers.config.Name, jetstream.ConsumerConfig{
		Name: key, Description: string(encode(&p)), FilterSubject: q.workers.prefix + key,
		DeliverPolicy: jetstream.DeliverNewPolicy, AckPolicy: jetstream.AckExplicitPolicy,
		InactiveThreshold: q.workers.config.MaxAge, MemoryStorage: true,
	})
	if err == nil {
		_, err = consumer.FetchNoWait(1) // only a pull keeps it from lying idle
	}
	return errors.WithStack(err)
}

// removeNotice removes a worker's notice.
func (q *Queue) removeNotice(ctx context.Context, key string) error {
	err := q.js.DeleteConsumer(ctx, q.workers.config.Name, key)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		return nil
	}
	return errors.WithStack(err)
}

// readNotices adds what the notices say, by the workers' keys.
func (q *Queue) readNotices(ctx context.Context, into map[string]Presence) error {
	state, err := q.workers.state(ctx)
	if err != nil || state.Consumers == 0 {
		return err
	}
	return q.persist(ctx, func(ctx context.Context) error {
		list := q.workers.handle.ListConsumers(ctx)
		for info := range list.Info() {
			var p Presence
			if json.Unmarshal([]byte(info.Config.Description), &p) == nil && p.Name != "" {
				into[info.Name] = p
			}
		}
		return list.Err()
	})
}
