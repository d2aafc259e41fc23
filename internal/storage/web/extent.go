package web

import (
	"net/http"
	"regexp"
	"strconv"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/ranged"
)

// errBadRange is for an answer whose bytes cannot be placed in the file, or are not those that are needed.
var errBadRange = errors.New("the server sends a range that cannot be used, even if it is asked for the whole file")

// The two forms of Content-Range (RFC 9110 14.4). Some servers write the unit as in a request, or leave it out.
var (
	satisfiedRange   = regexp.MustCompile(`(?i)^(?:bytes[ =]+)?(\d+)-(\d+)/(\d+|\*)$`)
	unsatisfiedRange = regexp.MustCompile(`(?i)^(?:bytes[ =]+)?\*/(\d+)$`)
)

// endless is beyond the size of any file. A range that ends there is how a server sends a live stream (RFC 8673).
const endless = 1 << 50

// extent is which bytes of a file an answer holds.
type extent struct {
	from, to int64
	size     int64 // of the file, or [backend.UnknownSize]
	isPart   bool
}

func whole(size int64) extent { return extent{to: ranged.Unbounded, size: size} }

func (e extent) isWhole() bool { return !e.isPart || (e.from == 0 && e.to == e.size) }

// isEmptyAt reports whether it is what some servers send in place of a 416.
func (e extent) isEmptyAt(offset int64) bool { return e.from == offset && e.to == offset }

// extentOf returns what an answer holds. One of several parts has no Content-Range, and is an [errBadRange]: a server
// may not give it to a request for one range (RFC 9110 15.3.7.2).
func extentOf(answer *http.Response) (extent, error) {
	e, isValid := parseRange(answer.Header.Get("Content-Range"))
	length := e.to - e.from
	switch {
	case answer.StatusCode != http.StatusPartialContent:
		if isValid && !e.isWhole() && length == answer.ContentLength { // only its status is wrong
			return e, nil
		}
		return whole(answer.ContentLength), nil
	case !isValid:
		return e, errors.WithMessage(errBadRange, "it has no valid Content-Range")
	case length > 0 && answer.ContentLength > length && len(codingsOf(answer.Header)) == 0:
		return e, errors.WithMessage(errBadRange, "it is longer than its Content-Range says")
	case e.from == 0 && e.to >= endless:
		return whole(backend.UnknownSize), nil
	}
	return e, nil
}

func parseRange(header string) (e extent, isValid bool) {
	fields := satisfiedRange.FindStringSubmatch(header)
	if fields == nil {
		return e, false
	}
	e = extent{from: offsetOf(fields[1]), to: offsetOf(fields[2]) + 1, size: backend.UnknownSize, isPart: true}
	if fields[3] != "*" {
		e.size = offsetOf(fields[3])
		e.to = min(e.to, e.size) // some repeat the end that was asked for
	}
	return e, e.from <= e.to
}

// sizeInRefusal returns the size of the file if a 416 tells it, or else [backend.UnknownSize].
func sizeInRefusal(header http.Header) int64 {
	fields := unsatisfiedRange.FindStringSubmatch(header.Get("Content-Range"))
	if fields == nil {
		return backend.UnknownSize
	}
	return offsetOf(fields[1])
}

func offsetOf(digits string) int64 {
	offset, _ := strconv.ParseInt(digits, 10, 64) // if they are too many, it is the largest
	return min(offset, endless)
}
