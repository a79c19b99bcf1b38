// Package progress shows how far a run has come: bars on a terminal, plain lines elsewhere.
package progress

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/choicelab/choicelab/internal/spell"
)

// lineEvery is how often a long stage reports to a log.
const lineEvery = 15 * time.Second

// Display shows one stage at a time. It is safe for concurrent use, and a nil Display shows nothing.
type Display struct {
	out      io.Writer
	terminal bool

	mu          sync.Mutex
	stage       string
	done, total int64
	lastLine    time.Time
	bars        *mpb.Progress
	bar         *mpb.Bar
}

// New returns a display that writes to out.
func New(out io.Writer) *Display {
	file, is := out.(*os.File)
	return &Display{out: out, terminal: is && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"}
}

func (d *Display) locked(change func()) {
	if d != nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		change()
	}
}

// Start begins a stage of total steps. End must follow it.
func (d *Display) Start(stage string, total int64) {
	d.locked(func() {
		d.stage, d.done, d.total, d.lastLine = stage, 0, max(total, 1), time.Now()
		if d.terminal {
			d.bars = mpb.New(mpb.WithOutput(d.out), mpb.WithWidth(40))
			// The total is one too high, so that the bar lives, and lines can be written above it, until End.
			d.bar = d.bars.AddBar(d.total+1,
				mpb.PrependDecorators(decor.Name(fmt.Sprintf("%-9s", stage))),
				mpb.AppendDecorators(decor.Percentage(decor.WC{W: 5}), decor.Elapsed(decor.ET_STYLE_GO, decor.WC{W: 8})))
		}
	})
}

// Advance adds finished steps to the stage.
func (d *Display) Advance(steps int64) {
	d.locked(func() {
		d.done = min(d.done+steps, d.total)
		if d.bar != nil {
			d.bar.SetCurrent(d.done)
		} else if time.Since(d.lastLine) > lineEvery {
			d.lastLine = time.Now()
			fmt.Fprintf(d.out, "%-9s%d%%\n", d.stage, 100*d.done/d.total)
		}
	})
}

// End removes the stage's bar.
func (d *Display) End() {
	d.locked(func() {
		if d.bar != nil {
			d.bar.Abort(true)
			d.bars.Wait()
			d.bar, d.bars = nil, nil
		}
	})
}

// Printf writes a line, above the bar if there is one.
func (d *Display) Printf(format string, args ...any) {
	d.locked(func() {
		out := d.out
		if d.bars != nil {
			out = d.bars
		}
		fmt.Fprintln(out, spell.Printable(fmt.Sprintf(format, args...)))
	})
}
