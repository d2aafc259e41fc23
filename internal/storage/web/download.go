package web

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// A read that is not near the last one asks for a small range. The ranges double for as long as reads stay near, and
// past the largest the rest is asked for at once.
const (
	smallestRange = 4 << 10
	firstRange    = 64 << 10
	largestRange  = 8 << 20
	unbounded     = math.MaxInt64
	// What lies between two reads is skipped by a new request if, at this rate, it takes longer than the server to answer.
	bytesPerSecond = 10 << 20
)

// Purpose says what is known of a download beforehand.
type Purpose uint8

// The purposes.
const (
	Whole    Purpose = iota // it is most likely read from start to end
	Indexed                 // it is most likely read here and there
	Promised                // a playlist lists it, so it should be there, if not at once
)

// Download is the bytes of one version of a URL. A request that fails or breaks off is made again, from where it was.
type Download struct {
	Size                int64 // below zero if it is not known
	HasRanges           bool  // it can be read anywhere
	Location, MediaType string

	client   *Client
	settings *settings
	ctx      context.Context
	version  string // what tells this one from others, or ""
	repeats  bool   // another request gives the same bytes
	latency  time.Duration

	mutex         sync.Mutex
	exchange      *exchange // nil between requests
	body          io.ReadCloser
	position, end int64  // of the body
	window        int64  // the length of the latest range
	recent        []byte // what came just before position
}

// Download begins to read a URL. Reading stops when ctx ends, or if nothing comes for timeout, unless that is zero.
func (c *Client) Download(ctx context.Context, name string, options Options, timeout time.Duration, purpose Purpose) (*Download, error) {
	s, err := options.settings(name)
	if err != nil {
		return nil, err
	}
	s.timeout = cmp.Or(timeout, s.timeout)
	d := &Download{client: c, settings: s, ctx: ctx, Size: -1, window: unbounded, latency: time.Hour, repeats: purpose == Promised}
	retrying := s.retrying
	switch purpose {
	case Indexed:
		d.window = firstRange
	case Promised:
		retrying.statuses = append(retrying.statuses, "404")
	case Whole:
	}
	for err = d.request(0); err != nil; err = d.request(0) {
		if isAbsent(err) && purpose != Promised && !options.flag("reconnect_on_network_error", false) {
			return nil, err
		}
		if err := retrying.pause(ctx, err); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// isAbsent reports whether no connection could be made, which at the first request is most likely a mistake.
func isAbsent(err error) bool {
	var failed *net.OpError
	return errors.As(err, &failed) && failed.Op == "dial"
}

// request makes the body one that begins at an offset.
func (d *Download) request(at int64) (err error) {
	d.drop()
	s, x := d.settings, d.settings.newExchange(d.ctx)
	defer x.wait()()
	defer func() {
		if d.exchange = x; err != nil {
			d.drop()
		}
	}()
	r, err := x.newRequest(map[bool]string{false: http.MethodGet, true: http.MethodPost}[len(s.body) > 0], bytes.NewReader(s.body))
	if err != nil {
		return err
	}
	from, to := s.first+at, cmp.Or(s.limit, unbounded)
	if d.window <= largestRange {
		to = min(to, from+d.window)
	}
	if to < unbounded {
		r.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", from, to-1))
	} else if from > 0 || s.flag("seekable", true) {
		r.Header.Set("Range", fmt.Sprintf("bytes=%d-", from))
	}
	began := time.Now()
	response, err := x.send(d.client, r, s.redirections)
	if answer := (refusal{}); errors.As(err, &answer) && answer.status == http.StatusRequestedRangeNotSatisfiable && from == 0 {
		return errors.New("it is empty")
	} else if err != nil {
		return err
	}
	d.latency, d.body = min(d.latency, time.Since(began)), response.Body
	return d.accept(x, response, at)
}

// accept checks a response against the first, and reads up to the offset, in case the server began before it.
func (d *Download) accept(x *exchange, response *http.Response, at int64) (err error) {
	s, partial := d.settings, response.StatusCode == http.StatusPartialContent
	first, last, size := rangeOf(response)
	if first > s.first+at || last < s.first+at {
		return errors.New("the server answered with another range than was asked for")
	}
	if response.Header.Get("Content-Encoding") == "gzip" {
		unpacked, err := gzip.NewReader(d.body)
		if err != nil {
			return x.explain(err)
		}
		d.body, size = readCloser{unpacked, d.body}, -1
	}
	version := cmp.Or(response.Header.Get("ETag"), response.Header.Get("Last-Modified"))
	if size >= 0 {
		size = max(min(size, cmp.Or(s.limit, size))-s.first, 0)
	}
	switch {
	case d.Location == "":
		d.Location, d.MediaType, d.Size, d.version = response.Request.URL.String(), response.Header.Get("Content-Type"), size, version
		d.HasRanges = size >= 0 && (partial || response.Header.Get("Accept-Ranges") == "bytes") && s.flag("seekable", true)
		d.repeats = d.repeats || size >= 0 || version != ""
	case d.repeats && (size != d.Size || version != d.version):
		return errors.New("it has changed on the server while it was being read")
	}
	if size < 0 && partial && d.window != unbounded { // its end could not be told from that of a range
		d.window = unbounded
		x.cancel(nil)
		return d.request(at)
	}
	if d.position, d.end = first-s.first, last+1-s.first; size < 0 {
		d.end = cmp.Or(s.limit, unbounded) - s.first
	}
	d.recent = d.recent[:0]
	return d.skipTo(x, at)
}

// rangeOf returns which bytes a response has, and the size of the whole, or -1.
func rangeOf(response *http.Response) (first, last, size int64) {
	if response.StatusCode != http.StatusPartialContent {
		return 0, unbounded - 1, response.ContentLength
	}
	last, size = -1, -1
	_, _ = fmt.Sscanf(response.Header.Get("Content-Range"), "bytes %d-%d/%d", &first, &last, &size) // the size may be *
	return first, last, size
}

type readCloser struct {
	io.Reader
	io.Closer
}

func (d *Download) skipTo(x *exchange, at int64) error {
	if at == d.position {
		return nil
	}
	n, err := io.CopyN(io.Discard, d.body, at-d.position)
	if d.position, d.recent = d.position+n, d.recent[:0]; err != nil {
		return x.explain(err)
	}
	return nil
}

// drop ends the request in hand. If little of it is left, that is read, so that its connection serves the next.
func (d *Download) drop() {
	if d.body != nil {
		if d.end-d.position <= firstRange {
			defer d.exchange.wait()()
			_, _ = io.CopyN(io.Discard, d.body, firstRange+1) // at worst the connection is lost
		}
		_ = d.body.Close() // it was only read
	}
	if d.exchange != nil {
		d.exchange.cancel(nil)
	}
	d.exchange, d.body = nil, nil
}

// Close ends the download. A read in progress must first be stopped by the context.
func (d *Download) Close() {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.end = unbounded
	d.drop()
}

// Read implements [io.Reader].
func (d *Download) Read(buffer []byte) (int, error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.read(buffer, d.position)
}

// ReadAt implements [io.ReaderAt].
func (d *Download) ReadAt(buffer []byte, at int64) (n int, err error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if back := d.position - at; back > 0 && back <= int64(len(d.recent)) {
		n = copy(buffer, d.recent[int64(len(d.recent))-back:])
	}
	for n < len(buffer) && err == nil {
		var more int
		more, err = d.read(buffer[n:], at+int64(n))
		d.remember(buffer[n:][:more], len(buffer))
		n += more
	}
	return n, err
}

// remember keeps the bytes of small reads, because headers are often read twice.
func (d *Download) remember(data []byte, readSize int) {
	if readSize > firstRange {
		d.recent = d.recent[:0]
		return
	}
	if len(d.recent) > 2*firstRange {
		d.recent = d.recent[:copy(d.recent, d.recent[len(d.recent)-firstRange:])]
	}
	d.recent = append(d.recent, data...)
}

// read returns some bytes, or an error that more tries have not cured.
func (d *Download) read(buffer []byte, at int64) (int, error) {
	s := d.settings
	for retrying := s.retrying; ; {
		if (d.Size >= 0 && at >= d.Size) || (s.limit > 0 && s.first+at >= s.limit) {
			return 0, io.EOF
		}
		n, err := d.readOnce(buffer, at)
		if n > 0 || err == nil {
			return n, nil
		}
		d.end = unbounded
		d.drop()
		switch ended := errors.Is(err, io.EOF); {
		case ended && !s.flag("reconnect_at_eof", false):
			return 0, io.EOF
		case ended:
			err = fault.Mark(errors.New("the stream has ended"), fault.ErrTransient)
			fallthrough
		case !d.repeats && (s.flag("reconnect_streamed", false) || s.flag("reconnect_at_eof", false)):
			d.repeats, at, d.position = false, 0, 0 // a live stream goes on with whatever comes next
		case !d.repeats:
			return 0, err
		}
		if err := retrying.pause(d.ctx, err); err != nil {
			return 0, err
		}
	}
}

func (d *Download) readOnce(buffer []byte, at int64) (int, error) {
	reach := max(int64(d.latency.Seconds()*bytesPerSecond), 2*smallestRange)
	near := at >= d.position && at-d.position <= reach
	if d.body == nil || !near || at >= d.end {
		if !near {
			d.window = smallestRange / 2
		}
		d.window = max(2*min(d.window, largestRange), int64(len(buffer)))
		if err := d.request(at); err != nil {
			return 0, err
		}
	}
	defer d.exchange.wait()()
	if err := d.skipTo(d.exchange, at); err != nil {
		return 0, err
	}
	n, err := d.body.Read(buffer[:min(int64(len(buffer)), d.end-at, cmp.Or(max(d.Size, 0), unbounded)-at)])
	d.position += int64(n)
	if err == nil || (err == io.EOF && d.Size < 0) {
		return n, err
	}
	return n, d.exchange.explain(err)
}
