package cli

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/media"
	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const redrawEvery = 100 * time.Millisecond

// console is standard error: messages, and on a terminal a progress bar. It is safe for concurrent use.
type console struct {
	out   io.Writer
	quiet bool

	mutex sync.Mutex
	bar   *progressbar.ProgressBar
	drawn time.Time
}

func newConsole(out io.Writer) *console { return &console{out: out} }

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// attach sends an operation's warnings and progress to the console.
func (c *console) attach(options *media.Options) {
	options.OnWarning = warn.Texts(c.warn)
	options.Progress = c.progressFunc()
}

// progressFunc returns nil if no progress is to be shown.
func (c *console) progressFunc() func(done, total int64) {
	if c.quiet || !isTerminal(c.out) {
		return nil
	}
	return c.progress
}

// count shows how many jobs have ended, and reports whether there is a terminal for that.
func (c *console) count(done, total int) bool {
	if c.progressFunc() == nil {
		return false
	}
	c.draw(int64(done), int64(total), false)
	return true
}

func (c *console) progress(done, total int64) { c.draw(done, total, true) }

func (c *console) draw(done, total int64, inBytes bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if time.Since(c.drawn) < redrawEvery {
		return
	}
	c.drawn = time.Now()
	if c.bar == nil {
		if total == 0 {
			total = -1 // a spinner
		}
		c.bar = progressbar.NewOptions64(total, progressbar.OptionSetWriter(c.out),
			progressbar.OptionShowBytes(inBytes),
			progressbar.OptionShowCount(), progressbar.OptionClearOnFinish(),
			progressbar.OptionSetSpinnerChangeInterval(0))
	}
	_ = c.bar.Set64(done) // a terminal that cannot be drawn on is no reason to stop
}

func (c *console) endProgress() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.clear()
	c.bar = nil
}

func (c *console) clear() {
	if c.bar != nil {
		_ = c.bar.Clear()
	}
}

// beside returns a writer to out that first takes the progress bar away, in case both are on one terminal.
func (c *console) beside(out io.Writer) io.Writer {
	if !isTerminal(out) {
		return out
	}
	return besideBar{c, out}
}

type besideBar struct {
	console *console
	out     io.Writer
}

func (b besideBar) Write(data []byte) (int, error) {
	b.console.mutex.Lock()
	defer b.console.mutex.Unlock()
	b.console.clear()
	return b.out.Write(data)
}

// print writes one line, whatever the message holds.
func (c *console) print(message string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.clear()
	fmt.Fprintln(c.out, "mispstamp: "+report.Printable(fault.Mask(message)))
}

func (c *console) warn(message string) { c.print("warning: " + message) }

// inform writes a line that -q hides.
func (c *console) inform(message string) {
	if !c.quiet {
		c.print(message)
	}
}
