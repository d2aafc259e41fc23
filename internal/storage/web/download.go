package web

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/ranged"
)

var errChanged = errors.New("it has changed on the server while it was being read")

// download begins to read the URL. Reading stops when ctx ends, or if nothing comes for timeout, unless that is zero.
func (t *target) download(ctx context.Context, mode backend.ReadMode, timeout time.Duration) (*backend.Source, error) {
	read := ranged.Options{
		Retry:             t.retries.next,
		Timeout:           cmp.Or(timeout, t.timeout),
		Indexed:           mode == backend.Indexed,
		Stable:            mode == backend.Listed,
		RestartsAtFailure: t.options.flag("reconnect_streamed", false),
		RestartsAtEnd:     t.options.flag("reconnect_at_eof", false),
	}
	if t.limit > 0 {
		read.To = t.limit - t.first
		if read.To <= 0 {
			return nil, errors.WithStack(backend.ErrEmpty)
		}
	}
	ctx, cancel := context.WithCancel(ctx)
	resource := ranged.NewResource(t, errChanged)
	reader := resource.NewReader(ctx, read)
	closeReader := func() {
		cancel()
		reader.Close()
	}
	if err := reader.Begin(t.firstPolicy(mode)); err != nil {
		closeReader()
		return nil, err
	}
	info := resource.Info()
	source := &backend.Source{
		Stream: reader, Version: backend.Version{Size: info.Size, ETag: info.Version},
		Location: info.Location, MediaType: info.MediaType, Close: closeReader,
	}
	if info.HasRanges {
		source.File = io.NewSectionReader(reader, 0, info.Size)
	}
	return source, nil
}

// firstPolicy is for the first request. If no connection can be made then, the URL is most likely a mistake, unless a
// playlist lists it. One that is listed is asked for again even if the server does not have it yet.
func (t *target) firstPolicy(mode backend.ReadMode) retry.Policy {
	policy := t.retries
	if mode == backend.Listed {
		policy.statuses = append(policy.statuses, "404")
		return policy.next
	}
	return func(failure retry.Failure) (time.Duration, error) {
		var failed *net.OpError
		isAbsent := errors.As(failure.Err, &failed) && failed.Op == "dial"
		if isAbsent && !t.options.flag("reconnect_on_network_error", false) {
			return 0, failure.Err
		}
		return policy.next(failure)
	}
}

// Explain implements [ranged.Origin].
func (*target) Explain(err error) error { return explain(err, false) }

// Get implements [ranged.Origin]. Offsets count from the one that the options give.
func (t *target) Get(ctx context.Context, from, to int64, _ *ranged.Info) (*ranged.Response, error) {
	method := http.MethodGet
	if len(t.body) > 0 {
		method = http.MethodPost
	}
	request, err := t.newRequest(ctx, method, bytes.NewReader(t.body))
	if err != nil {
		return nil, err
	}
	from += t.first
	if to < ranged.Unbounded {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", from, t.first+to-1))
	} else if from > 0 || t.options.flag("seekable", true) {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", from))
	}
	answer, err := t.send(request, t.redirections)
	if statusOf(err) == http.StatusRequestedRangeNotSatisfiable && from == 0 {
		return nil, errors.WithStack(backend.ErrEmpty)
	}
	if err != nil {
		return nil, err
	}
	response, err := t.accept(ctx, answer, from)
	if err != nil {
		_ = answer.Body.Close() // it is not wanted
	}
	return response, err
}

// accept takes an answer that must hold the byte at an offset of the server's.
func (t *target) accept(ctx context.Context, answer *http.Response, from int64) (*ranged.Response, error) {
	first, last, size := rangeOf(answer)
	if first > from || last < from {
		return nil, errors.New("the server answered with another range than was asked for")
	}
	body := answer.Body
	if answer.Header.Get("Content-Encoding") == "gzip" {
		unpacked, err := gzip.NewReader(body)
		if err != nil {
			return nil, explainUnder(ctx, err, false)
		}
		body = readCloser{unpacked, body}
		size = backend.UnknownSize
	}
	if size >= 0 {
		size = max(min(size, cmp.Or(t.limit, size))-t.first, 0)
	}
	isPart := answer.StatusCode == http.StatusPartialContent
	offersRanges := isPart || answer.Header.Get("Accept-Ranges") == "bytes"
	info := ranged.Info{
		Size:      size,
		Version:   cmp.Or(answer.Header.Get("ETag"), answer.Header.Get("Last-Modified")),
		HasRanges: size >= 0 && offersRanges && t.options.flag("seekable", true),
		Location:  answer.Request.URL.String(),
		MediaType: answer.Header.Get("Content-Type"),
	}
	return &ranged.Response{Info: info, Body: body, From: first - t.first, To: last + 1 - t.first, IsPart: isPart}, nil
}

// rangeOf returns which bytes an answer has, and the size of the whole, or -1.
func rangeOf(answer *http.Response) (first, last, size int64) {
	if answer.StatusCode != http.StatusPartialContent {
		return 0, ranged.Unbounded - 1, answer.ContentLength
	}
	last = -1
	size = backend.UnknownSize // it may be given as *
	_, _ = fmt.Sscanf(answer.Header.Get("Content-Range"), "bytes %d-%d/%d", &first, &last, &size)
	return first, last, size
}

type readCloser struct {
	io.Reader
	io.Closer
}
