package farm

import (
	"cmp"
	"context"
	"encoding/json"
	"strconv"
	"strings"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/nats-io/nats.go"
	"github.com/pkg/errors"
)

// The headers of a message, whose body is a job or a result of version 1.
const (
	ticketHeader = "Mispstamp-Ticket" // tells one submission of a job from another
	seenHeader   = "Mispstamp-Seen"   // with a job whose input was there when it was submitted
	jobHeader    = "Mispstamp-Job"    // with a result that is no success, for another try
)

// A key begins with one of these. A bare ID is a key too: a submitter may know of no others.
const (
	outputKey = "out-"
	inputKey  = "in-"
)

// keyFor returns the key of a job: that of its output or, for a verification, its own.
func keyFor(id, out string) string {
	if out == "" {
		return inputKey + id
	}
	address, query, _ := strings.Cut(out, "?")
	if storage.IsURL(out) && strings.Contains(strings.ToLower(query), "sig") {
		out = address // each signature of one URL is another
	}
	return outputKey + (&job.Job{Out: out}).ID()
}

func isBare(key string) bool {
	return !strings.HasPrefix(key, outputKey) && !strings.HasPrefix(key, inputKey)
}

// entry is a job in the queue.
type entry struct {
	key      string
	sequence uint64
	ticket   string
	data     []byte
	job      job.Job
	wasSeen  bool
	problem  error // why it cannot be read
}

func newEntry(subject string, sequence uint64, header nats.Header, data []byte) *entry {
	e := &entry{key: keyOf(subject), sequence: sequence, data: data, wasSeen: header.Get(seenHeader) != ""}
	e.ticket = cmp.Or(header.Get(ticketHeader), "#"+strconv.FormatUint(sequence, 10))
	e.job, e.problem = job.Decode(data)
	return e
}

func entryOf(m *message) *entry { return newEntry(m.Subject, m.Sequence, m.Header, m.Data) }

// blank returns the job's result before it has run.
func (e *entry) blank() job.Result {
	result := job.NewResult(&e.job)
	if isBare(e.key) {
		result.ID = e.key
	}
	return result
}

// endsWith reports whether a result, which may be nil, is the job's.
func (e *entry) endsWith(result *message) bool {
	return result != nil && result.Header.Get(ticketHeader) == e.ticket
}

// isQueued reports whether a job is still in the queue.
func (q *Queue) isQueued(ctx context.Context, e *entry) (bool, error) {
	m, err := q.jobs.get(ctx, e.key)
	return m != nil && entryOf(m).ticket == e.ticket, err
}

func encode[T job.Job | job.Result | Presence](value *T) []byte {
	data, _ := json.Marshal(value) // these types have nothing that cannot be encoded
	return data
}

func decodeResult(m *message) (result job.Result, err error) {
	if err := json.Unmarshal(m.Data, &result); err != nil {
		return result, errors.Wrap(err, "a result is not readable")
	}
	if result.Version != job.Version {
		const problem = "a result is of version %d, and this program reads version %d"
		return result, errors.Errorf(problem, result.Version, job.Version)
	}
	return result, nil
}
