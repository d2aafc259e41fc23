package rtp

import (
	"context"
	"io"
)

// CarriesTransport reports whether the session is one transport stream, and nothing else.
func (s *Session) CarriesTransport() bool { return len(s.Tracks) == 1 && s.Tracks[0].IsTransport() }

// Transport returns the bytes of such a session. Closing them closes it.
func (s *Session) Transport() io.ReadCloser { return &transport{session: s} }

type transport struct {
	session *Session
	rest    []byte
}

// Read implements [io.Reader].
func (t *transport) Read(buffer []byte) (int, error) {
	if len(t.rest) == 0 {
		if err := t.session.Await(context.Background()); err != nil { // it returns when the session ends
			return 0, err
		}
		t.rest = t.session.pop().payload
	}
	n := copy(buffer, t.rest)
	t.rest = t.rest[n:]
	return n, nil
}

// Close implements [io.Closer].
func (t *transport) Close() error {
	t.session.Close()
	return nil
}
