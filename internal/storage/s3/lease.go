package s3

import (
	"context"
	"crypto/rand"
	"io/fs"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/mispstamp/mispstamp/internal/storage/commit"
	"github.com/mispstamp/mispstamp/internal/storage/s3/bucket"
)

const (
	// pausesPerBeat makes a lease be renewed each second, with the usual first pause of a request that is tried again.
	pausesPerBeat = 4
	// shortestBeat keeps a very short pause from making the living look dead.
	shortestBeat = 100 * time.Millisecond
	// missedBeats is after how many a holder counts as dead. It trades the wait after a kill against the stall that a
	// commit outlives if another wants its name.
	missedBeats = 10
)

// lease is a [commit.Lock] in a bucket, which has none: an object that its holder keeps writing anew. Whoever sees it
// stay the same for long enough takes it over. No two clocks are compared.
type lease struct {
	client  bucket.Client
	name    string
	token   string
	stop    context.CancelFunc
	stopped chan struct{}
}

// noLease is for credentials that could not read one.
type noLease struct{}

func (noLease) Check(context.Context) error { return nil }
func (noLease) Release()                    {}

// takeLease waits for one. Credentials that may not list are refused what is not there, as are those that may not read.
// mayRead tells the two apart.
func takeLease(ctx context.Context, client bucket.Client, name string, mayRead func() bool) (commit.Lock, error) {
	l := &lease{client: client, name: name, token: rand.Text(), stopped: make(chan struct{})}
	var seen string
	for missed := 0; ; missed++ {
		info, err := client.Stat(ctx, name)
		switch {
		case errors.Is(err, fs.ErrPermission) && !mayRead():
			return noLease{}, nil
		case isUnseen(err):
			err = l.write(ctx, false)
		case err != nil:
		case info.ETag != seen:
			seen, missed, err = info.ETag, 0, fs.ErrExist
		case missed < missedBeats:
			err = fs.ErrExist
		default:
			err = l.takeOver(ctx, info)
		}
		if err == nil {
			break
		}
		if !errors.Is(err, fs.ErrExist) {
			return nil, err
		}
		if retry.Sleep(ctx, l.beat()) != nil {
			return nil, errors.WithStack(context.Cause(ctx))
		}
	}
	ctx, l.stop = context.WithCancel(context.WithoutCancel(ctx))
	go l.keep(ctx)
	return l, nil
}

func (l *lease) beat() time.Duration { return max(pausesPerBeat*l.client.FirstPause, shortestBeat) }

func (l *lease) write(ctx context.Context, replace bool) error {
	return putHidden(ctx, l.client, l.name, []byte(rand.Text()), l.token, replace)
}

// takeOver fails with [fs.ErrExist] if another has done the same at the same time, and was the later.
func (l *lease) takeOver(ctx context.Context, old bucket.Info) error {
	if err := l.renew(ctx, old); err != nil {
		return err
	}
	if retry.Sleep(ctx, l.beat()) != nil {
		return errors.WithStack(context.Cause(ctx))
	}
	err := l.Check(ctx)
	if errors.Is(err, commit.ErrTakenOver) {
		return fs.ErrExist
	}
	return err
}

// renew leaves no earlier version behind.
func (l *lease) renew(ctx context.Context, old bucket.Info) error {
	err := l.write(ctx, true)
	if err == nil && old.IsKept() {
		l.client.Withdraw(ctx, l.name, old)
	}
	return err
}

func (l *lease) keep(ctx context.Context) {
	defer close(l.stopped)
	for retry.Sleep(ctx, l.beat()) == nil {
		if info, err := l.client.Stat(ctx, l.name); err == nil && info.Token == l.token {
			// A write that was cut off could land after the release.
			writing, cancel := context.WithTimeout(context.WithoutCancel(ctx), missedBeats*l.beat())
			_ = l.renew(writing, info) // Check tells if that has cost the lease
			cancel()
		}
	}
}

// Check implements [commit.Lock].
func (l *lease) Check(ctx context.Context) error {
	info, err := l.client.Stat(ctx, l.name)
	if isUnseen(err) || (err == nil && info.Token != l.token) {
		return errors.WithStack(commit.ErrTakenOver)
	}
	return err
}

// Release implements [commit.Lock].
func (l *lease) Release() {
	l.stop()
	<-l.stopped
	l.client.RemoveOwn(context.Background(), l.name, l.token)
}
