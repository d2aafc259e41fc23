package process

import (
	"io"
	"os/exec"
	"time"
)

// groupDelay is how long a signal to our whole process group may take to end the canary.
const groupDelay = 100 * time.Millisecond

// canary is an idle process in our group, which dies of any signal to that. If none can be started it is nil, and
// every signal is passed on.
type canary struct {
	input io.Closer
	ended chan struct{}
}

func startCanary() *canary {
	command := exec.Command("cat") //nolint:noctx // it ends with its input
	input, err := command.StdinPipe()
	if err != nil || command.Start() != nil {
		return nil
	}
	c := &canary{input: input, ended: make(chan struct{})}
	go func() {
		_ = command.Wait() // dying is what it is for
		close(c.ended)
	}()
	return c
}

// dies reports whether the latest signal ends it.
func (c *canary) dies() bool {
	if c == nil {
		return false
	}
	select {
	case <-c.ended:
		return true
	case <-time.After(groupDelay):
		return false
	}
}

func (c *canary) end() {
	if c != nil {
		_ = c.input.Close() // nothing was written
		<-c.ended
	}
}
