package farm

import (
	"net/url"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/nats-io/nats.go"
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

// A server that has died without a word is noticed after so many pings, in half a minute.
const (
	pingInterval = 10 * time.Second
	pingsMissed  = 3
)

func (s *Server) options() ([]nats.Option, error) {
	options := []nats.Option{
		nats.Name("mispstamp"), nats.MaxReconnects(-1), nats.ReconnectWait(pause),
		nats.PingInterval(pingInterval), nats.MaxPingsOutstanding(pingsMissed), nats.NoCallbacksAfterClientClose(),
		nats.ReconnectBufSize(-1), // a request that has been given up must not be sent later
	}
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
	}
	if s.Cert != "" {
		options = append(options, nats.ClientCert(s.Cert, s.Key))
	}
	return options, nil
}
