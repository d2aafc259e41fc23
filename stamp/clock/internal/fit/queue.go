package fit

import (
	"cmp"
	"slices"

	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
)

// queue holds the records that are still to be judged, in the order of their places, then of their ranks, and then of
// their arrival.
type queue []Record

// add takes a record in, and undoes decode order around it: some multiplexers give each packet the time of the frame
// beside it in the file.
func (q *queue) add(r Record, log *doubt.Log) {
	if len(*q) >= MaxRecords {
		*q = (*q)[1:]
	}
	i := q.insert(r)
	for j := q.neighbour(i, -1); j >= 0 && q.uncross(j, i, log); j = q.neighbour(i, -1) {
		i = j
	}
	for j := q.neighbour(i, +1); j >= 0 && q.uncross(i, j, log); j = q.neighbour(i, +1) {
		i = j
	}
}

// insert returns the record's index. It searches from the end, where nearly all belong.
func (q *queue) insert(r Record) int {
	i := len(*q)
	for i > 0 && (*q)[i-1].sortsAfter(&r) {
		i--
	}
	*q = slices.Insert(*q, i, r)
	return i
}

func (r *Record) sortsAfter(other *Record) bool {
	return cmp.Or(r.Compare(other.Place), cmp.Compare(r.Rank, other.Rank), cmp.Compare(r.Number, other.Number)) > 0
}

// neighbour returns the index of the next record of the same stream, in a direction, or -1.
func (q *queue) neighbour(i, direction int) int {
	const reach = 2 * ReorderFrames // it bounds the search, with room for the records of a second stream
	records := *q
	for distance := 1; distance < reach; distance++ {
		j := i + direction*distance
		if j < 0 || j >= len(records) {
			break
		}
		if records[j].Rank == records[i].Rank {
			return j
		}
	}
	return -1
}

// uncross has two records change places if the one in the earlier place came later, and has the later count.
func (q *queue) uncross(i, j int, log *doubt.Log) bool {
	a, b := &(*q)[i], &(*q)[j]
	later := a.since(b)
	if a.Segment != b.Segment || a.Number < b.Number || !a.Rising || later < 0 || later > ReorderReach {
		return false
	}
	a.Report, b.Report = b.Report, a.Report
	if later > 0 {
		log.Note(doubt.DecodeOrder, a.Frame, b.Frame, later)
	}
	return true
}

// inFirstPlace returns how many records share the first one's place. The queue must not be empty.
func (q *queue) inFirstPlace() int {
	records := *q
	n := 1
	for n < len(records) && records[n].Compare(records[0].Place) == 0 {
		n++
	}
	return n
}

// dropFirst forgets the first n records. It moves the rest only if they are few, so that a long file is not moved for
// each frame, and a stream's few are kept in one array.
func dropFirst(records []Record, n int) []Record {
	const few = 256
	if len(records) > few {
		return records[n:]
	}
	return slices.Delete(records, 0, n)
}
