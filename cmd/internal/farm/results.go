package farm

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// storeResult puts a job's result in the place of the one that was last seen there, which may be nil. If that is no
// longer there, the error is errTaken. A result that is too large for the server is stored in brief.
//
// Failed, unless it is nil, is told of each try that fails, and ends the tries if it returns an error.
func (q *Queue) storeResult(
	ctx context.Context, e *entry, result job.Result, seen *message, failed func(error) error,
) error {
	const longestHeader = 32 << 10 // half of what JetStream allows the headers of a message
	var expected uint64
	if seen != nil {
		expected = seen.Sequence
	}
	inPlace := jetstream.WithExpectLastSequencePerSubject(expected)
	store := func(result job.Result, withJob bool) error {
		header := nats.Header{ticketHeader: {e.ticket}}
		if withJob {
			header.Set(jobHeader, string(encode(&e.job)))
		}
		return q.persist(ctx, func(ctx context.Context) error {
			began := time.Now()
			err := q.results.tryPut(ctx, e.key, header, encode(&result), inPlace)
			if err == nil || errors.Is(err, errTaken) || isTooLarge(err) || failed == nil {
				return err
			}
			if denial := q.denialSince(began); denial != nil {
				return denial
			}
			return cmp.Or(failed(err), err)
		})
	}
	mayRetry := result.Error != "" && e.problem == nil && len(e.data) < longestHeader
	err := store(result, mayRetry)
	if isTooLarge(err) && mayRetry {
		err = store(brief(result), true)
	}
	if isTooLarge(err) {
		err = store(brief(result), false)
	}
	return err
}

// The server's JSStreamMessageExceedsMaximumErr and JSStreamHeaderExceedsMaximumErr.
const (
	errCodeMessageTooLarge jetstream.ErrorCode = 10054
	errCodeHeaderTooLarge  jetstream.ErrorCode = 10097
)

// isTooLarge reports whether a message is above the limit of the server or of its stream.
func isTooLarge(err error) bool {
	var answer *jetstream.APIError
	if errors.As(err, &answer) {
		return answer.ErrorCode == errCodeMessageTooLarge || answer.ErrorCode == errCodeHeaderTooLarge
	}
	return errors.Is(err, nats.ErrMaxPayload)
}

// brief returns a result with only the start of its error, and only the codes of its warnings.
func brief(result job.Result) job.Result {
	const longestError = 200 // a name and a cause
	if len(result.Error) > longestError {
		result.Error = strings.ToValidUTF8(result.Error[:longestError], "") + "..."
	}
	if len(result.Warnings)+len(result.Findings) == 0 {
		return result
	}
	const notice = "too large for the queue, and left out: warnings %d, findings %d"
	result.Warnings = []string{fmt.Sprintf(notice, len(result.Warnings), len(result.Findings))}
	result.Findings = nil
	var codes []warning.Warning
	for _, w := range result.Details {
		code := warning.Warning{Code: w.Code, Stream: -1, Frame: -1}
		if !slices.Contains(codes, code) {
			codes = append(codes, code)
		}
	}
	result.Details = codes
	return result
}
