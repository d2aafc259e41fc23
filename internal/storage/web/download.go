package web

import (
	"bytes"
	"cmp"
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
func (t *target) Get(ctx context.Context, from, to int64, known *ranged.Info) (*ranged.Response, error) {
	if !t.spoilsRanges.Load() {
		response, err := t.get(ctx, t.rangeHeader(from, to), from, known)
		if !errors.Is(err, errBadRange) {
			return response, err
		}
		t.spoilsRanges.Store(true)
	}
	return t.get(ctx, "", from, known)
}

// rangeHeader returns the value of Range, or "" for none.
func (t *target) rangeHeader(from, to int64) string {
	from += t.first
	switch {
	case to < ranged.Unbounded:
		return fmt.Sprintf("bytes=%d-%d", from, t.first+to-1)
	case from > 0 || t.options.flag("seekable", true):
		return fmt.Sprintf("bytes=%d-", from)
	}
	return ""
}

// get makes one request, whose answer must hold the byte at an offset.
func (t *target) get(ctx context.Context, wanted string, from int64, known *ranged.Info) (*ranged.Response, error) {
	method := http.MethodGet
	if len(t.body) > 0 {
		method = http.MethodPost
	}
	request, err := t.newRequest(ctx, method, bytes.NewReader(t.body))
	if err != nil {
		return nil, err
	}
	if wanted != "" {
		request.Header.Set("Range", wanted)
	}
	if request.Header.Get("Accept-Encoding") == "" { // without it, any coding is acceptable (RFC 9110 12.5.3)
		request.Header.Set("Accept-Encoding", "identity")
	}
	answer, err := t.send(request, t.redirections)
	var refused refusal
	if errors.As(err, &refused) && refused.status == http.StatusRequestedRangeNotSatisfiable {
		return t.beyondEnd(from, refused.size, known)
	}
	if err != nil {
		return nil, err
	}
	held, err := extentOf(answer)
	if err == nil && held.isEmptyAt(t.first+from) {
		_ = answer.Body.Close() // it has nothing
		return t.beyondEnd(from, held.size, known)
	}
	var response *ranged.Response
	if err == nil {
		response, err = t.accept(ctx, answer, held, from)
	}
	if err != nil {
		_ = answer.Body.Close() // it is not wanted
	}
	return response, err
}

// beyondEnd takes the server's word that the file, whose size it may have told, has no byte at an offset. That is how
// the end of a file of unknown size shows. A first answer may be of the compressed bytes, which are fewer.
func (t *target) beyondEnd(from, size int64, known *ranged.Info) (*ranged.Response, error) {
	switch {
	case t.first+from == 0 && size <= 0:
		return nil, errors.WithStack(backend.ErrEmpty)
	case size > t.first+from || known == nil:
		return nil, errors.WithStack(errBadRange)
	case size < 0:
		size = t.first + from
	}
	info := *known
	info.Size = t.sizeWanted(size)
	return &ranged.Response{Info: info, Body: http.NoBody, From: from, To: from, IsPart: true}, nil
}

// accept takes an answer that must hold the byte at an offset.
func (t *target) accept(ctx context.Context, answer *http.Response, held extent, from int64) (*ranged.Response, error) {
	body := answer.Body
	var wire *ranged.Wire
	if codings := codingsOf(answer.Header); len(codings) > 0 {
		// A range is one of the compressed bytes (RFC 9110 14.1.2), but some proxies compress what they have cut out.
		// Only the whole means the same to both.
		if !held.isWhole() {
			return nil, errors.WithMessage(errBadRange, "it is compressed")
		}
		t.spoilsRanges.Store(true)
		wire = &ranged.Wire{Reader: body}
		decoded, err := decode(wire, codings)
		if err != nil {
			return nil, explainUnder(ctx, err, false)
		}
		body = readCloser{decoded, body}
		held = whole(backend.UnknownSize)
	}
	if t.first > 0 && held.size >= 0 && held.size <= t.first {
		return nil, errors.Errorf("it has %d bytes, and no range from %d", held.size, t.first)
	}
	if at := t.first + from; at < held.from || at >= held.to {
		return nil, errors.WithMessage(errBadRange, "it is another than was asked for")
	}
	offersRanges := held.isPart || answer.Header.Get("Accept-Ranges") == "bytes"
	info := ranged.Info{
		Size:      t.sizeWanted(held.size),
		Version:   versionOf(answer.Header),
		HasRanges: held.size >= 0 && offersRanges && t.options.flag("seekable", true) && !t.spoilsRanges.Load(),
		Location:  answer.Request.URL.String(),
		MediaType: answer.Header.Get("Content-Type"),
	}
	response := &ranged.Response{Info: info, Body: body, IsPart: held.isPart, Wire: wire}
	response.From = held.from - t.first
	response.To = held.to - t.first
	return response, nil
}

// sizeWanted returns how much of a file lies in the range that the options give.
func (t *target) sizeWanted(size int64) int64 {
	if size < 0 {
		return backend.UnknownSize
	}
	end := min(size, cmp.Or(t.limit, size))
	return max(end-t.first, 0)
}

type readCloser struct {
	io.Reader
	io.Closer
}
