package s3

import (
	"bytes"
	"context"
	"crypto/rand"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/commit"
	"github.com/mispstamp/mispstamp/internal/storage/s3/bucket"
)

// place is a bucket as a [commit.Place]. The mark of an object is the token that it was sent with.
//
// Each part also says in its metadata whose it is, so that what a killed run has left can be replaced unasked even
// where the credentials allow no journal.
type place struct {
	client  bucket.Client
	main    string
	options backend.WriteOptions
	token   string
}

func (b *Backend) target(main string, options backend.WriteOptions) commit.Target {
	return commit.Target{Store: b, Place: place{b.client, main, options, rand.Text()}, Main: main, Options: options}
}

// Recover implements [backend.Store].
func (b *Backend) Recover(ctx context.Context, main string, options backend.WriteOptions) (bool, error) {
	return b.target(main, options).Recover(ctx)
}

func (p place) owner() string { return "part of " + backend.TemporaryPrefix(p.main) }

// Look implements [commit.Place].
func (p place) Look(ctx context.Context, name string) (commit.State, error) {
	info, err := p.client.Stat(ctx, name)
	if isUnseen(err) {
		return commit.State{IsUnseen: errors.Is(err, fs.ErrPermission)}, nil
	}
	return commit.State{
		Exists: err == nil, IsLeftover: strings.HasPrefix(info.Metadata, p.owner()),
		Version: versionOf(info), Mark: info.Token,
	}, err
}

// Admit implements [commit.Place]. A root in another store leaves the output its own folder.
func (p place) Admit(name string) error {
	if p.options.Root == "" {
		return nil
	}
	root := dir(p.main)
	if _, isBelow := below(p.options.Root, p.main); isBelow {
		root = p.options.Root
	}
	if rest, isBelow := below(root, name); !isBelow || slices.Contains(strings.Split(rest, "/"), "..") {
		return backend.Outside(root)
	}
	return nil
}

// Ready implements [commit.Place].
func (p place) Ready(commit.File, commit.State) (string, error) { return p.token, nil }

// Put implements [commit.Place].
func (p place) Put(ctx context.Context, f commit.File, replace bool) error {
	options := backend.WriteOptions{
		Overwrite: replace, Metadata: p.owner, InPlace: p.options.InPlace && replace, Warn: p.options.Warn,
	}
	if f.Name == p.main {
		options.Metadata = p.options.Metadata
	}
	return sendFile(ctx, p.client, f, options, p.token)
}

// Write implements [commit.Place].
func (p place) Write(ctx context.Context, name string, text []byte) error {
	if !backend.IsDocumentName(name) {
		return putHidden(ctx, p.client, name, text, "", true)
	}
	options := backend.WriteOptions{Overwrite: true, InPlace: true, Warn: p.options.Warn}
	return send(ctx, p.client, bytes.NewReader(text), name, options, "")
}

// putHidden writes a small object of ours that will soon be removed.
func putHidden(ctx context.Context, client bucket.Client, name string, text []byte, token string, replace bool) error {
	attributes := bucket.Attributes{}.With(client.Settings).ForTemporary()
	description := bucket.Description{Attributes: attributes, Token: token}
	upload, err := client.NewUpload(ctx, name, int64(len(text)), description)
	if err != nil {
		return err
	}
	defer upload.Abort()
	if _, err := upload.WriteAt(text, 0); err != nil {
		return err
	}
	return upload.Commit(replace)
}

// Copy implements [commit.Place].
func (p place) Copy(ctx context.Context, from, to string) error {
	info, err := p.client.Stat(ctx, from)
	if err != nil {
		return err
	}
	original := object{ctx: ctx, client: p.client, name: from} // it warns of nothing: the new object does
	if err := original.inherit(); err != nil {
		return err
	}
	description := bucket.Description{Attributes: original.attributes}
	if info.Metadata != "" {
		description.Text = func() string { return info.Metadata }
	}
	return p.client.Copy(ctx, from, to, description, true)
}

// Remove implements [commit.Place]. In a bucket with versions, what was under a visible name before shows again.
func (p place) Remove(ctx context.Context, name string) error {
	if backend.IsHidden(name[len(dir(name))+1:]) {
		return p.client.Remove(ctx, name)
	}
	info, err := p.client.Stat(ctx, name)
	if isUnseen(err) {
		return nil
	}
	if err == nil {
		p.client.Withdraw(ctx, name, info)
	}
	return err
}

// RemoveAll implements [commit.Place].
func (p place) RemoveAll(ctx context.Context, folder string) error {
	entries, err := p.client.List(ctx, join(folder, ""), bucket.All)
	if err != nil {
		return err
	}
	return commit.Each(entries, func(e bucket.Entry) error { return p.client.Remove(ctx, join(folder, e.Name)) })
}

// Persist implements [commit.Place]. What a server has acknowledged lasts.
func (place) Persist([]string) {}

// Lock implements [commit.Place].
func (p place) Lock(ctx context.Context, name string) (commit.Lock, error) {
	mayRead := sync.OnceValue(func() bool {
		_, err := p.client.Stat(ctx, p.main)
		return err == nil
	})
	return takeLease(ctx, p.client, name, mayRead)
}
