package trace

// ringSize is how many packets a picture may lag behind the input: over half an hour's at 30 frames a second.
const ringSize = 1 << 16

// ring keeps the latest of a series, so that memory does not grow with the length of a transcode.
type ring[T entry | Origin | packetKey] struct {
	items []T
	count int64
}

func (r *ring[T]) push(item T) {
	if len(r.items) < ringSize {
		r.items = append(r.items, item)
	}
	r.items[r.count%ringSize] = item
	r.count++
}

// at returns an item by its number, or nil if it has gone or is yet to come.
func (r *ring[T]) at(number int64) *T {
	if number < max(r.count-ringSize, 0) || number >= r.count {
		return nil
	}
	return &r.items[number%ringSize]
}
