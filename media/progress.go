package media

import "github.com/mispstamp/mispstamp/internal/container"

// comparingShare is how much of the progress stands for comparing pictures, where that is needed: to decode two videos
// is far more work than to copy one.
const comparingShare = 0.9

// progress shows how far a call has come, in bytes of its input. That never goes back.
type progress struct {
	show func(done, total int64) // may be nil
	in   *container.Input        // whose size may become known only when it is spooled

	shown       int64
	ofComparing int64 // how much of that stands for comparing pictures
}

// compared takes how much of the comparing of pictures is done, from 0 to 1.
func (p *progress) compared(done float64) {
	p.ofComparing = max(p.ofComparing, int64(done*comparingShare*float64(p.in.Size)))
	p.read(0)
}

// read takes how many bytes of the input are done, which fill what the comparing has left.
func (p *progress) read(done int64) {
	if p.ofComparing > 0 {
		rest := 1 - float64(p.ofComparing)/float64(p.in.Size)
		done = p.ofComparing + int64(float64(done)*rest)
	}
	if p.show != nil && done > p.shown {
		p.shown = done
		p.show(done, p.in.Size)
	}
}
