package stage

import (
	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
)

// Link is the way to a receiver that may come and go. It decides when to try again, and keeps the account of outages.
type Link interface {
	// Connect returns a File whose time begins at a key frame, or with the input's if that is nil. It returns no File
	// and no error if the receiver is not there, and the input cannot wait.
	Connect(key *av.Packet) (File, error)
	// Down takes a failure to write, and reports whether that is an outage and not the end.
	Down(cause error) bool
	// Drop counts bytes that had nowhere to go.
	Drop(bytes int)
	// End says that there is no more to send. It fails if nothing was ever delivered.
	End() error
}

// Reconnector begins the output anew, from a key frame on, for a receiver that has come back and needs the headers
// again. What comes while there is none is dropped.
type Reconnector struct {
	link Link
	file File // nil while the link is down
}

// NewReconnector connects for the first time. It must come after a [Stamper].
func NewReconnector(link Link) (*Reconnector, error) {
	file, err := link.Connect(nil)
	if err != nil {
		return nil, err
	}
	return &Reconnector{link: link, file: file}, nil
}

// Write implements [Stage].
func (r *Reconnector) Write(p av.Packet) (err error) {
	if r.file == nil && p.IsStamped && p.AV.Flags().Has(astiav.PacketFlagKey) {
		r.file, err = r.link.Connect(new(p))
		if err != nil {
			return err
		}
	}
	if r.file == nil {
		r.link.Drop(p.AV.Size())
		p.AV.Unref()
		return nil
	}
	return r.survive(r.file.Write(p))
}

// survive takes a file's failure for the beginning of an outage, if it is one.
func (r *Reconnector) survive(err error) error {
	if err == nil || !r.file.HasFailed() || !r.link.Down(err) {
		return err
	}
	r.file.Abandon()
	r.file = nil
	return nil
}

// Flush implements [Stage].
func (r *Reconnector) Flush(why Reason) error {
	if r.file != nil {
		err := r.file.Flush(why)
		if why != Failure {
			err = r.survive(err)
		}
		if err != nil {
			return err
		}
	}
	if why == End {
		return r.link.End()
	}
	return nil
}

// Free implements [Stage].
func (r *Reconnector) Free() {
	if r.file != nil {
		r.file.Free()
	}
}
