package metadata

import (
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// ReadAll reads a container to its end, and shows each packet of KLV to a function, with the stream that it is from.
func (u *Unwrapper) ReadAll(reader container.Reader, take func(*container.Stream, clock.KLVPacket) error) error {
	for {
		p, err := reader.Read()
		if storage.Ended(err) {
			return nil
		} else if err != nil {
			return err
		}
		packets, _ := u.Unwrap(&p)
		for _, packet := range packets {
			if err := take(p.Stream, packet); err != nil {
				return err
			}
		}
	}
}

// ContainerTimes returns all the times in the first of the wanted KLV streams that has any.
func (r Reading) ContainerTimes(reader container.Reader, decoder *klv.Decoder) (times []klv.Time, err error) {
	if err := r.Check(reader.Streams()); err != nil {
		return nil, err
	}
	var unwrapper Unwrapper
	var chosen int // once there are times
	err = unwrapper.ReadAll(reader, func(from *container.Stream, packet clock.KLVPacket) error {
		if !r.takes(from) {
			return nil
		}
		if len(times) == 0 {
			chosen = packet.Stream
		}
		if packet.Stream == chosen {
			times = decoder.AppendPacket(times, packet.Data)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return decoder.Flush(times), nil
}
