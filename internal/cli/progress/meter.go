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
)

const (
	// barDelay keeps a bar from flashing up for work that is over at once.
	barDelay     = 200 * time.Millisecond
	lineInterval = 3 * time.Second
)

// A Meter shows the progress of one job. It is safe for concurrent use.
type Meter struct {
	out      io.Writer
	terminal bool
	verb     string
	now      func() time.Time

	mu      sync.Mutex // guards what follows
	start   time.Time
	speed   speed
	shownAt time.Time
	shown   State
	bars    *mpb.Progress // nil until the bar appears
	bar     *mpb.Bar

	textMu sync.Mutex // the bar reads text from its own goroutine
	text   string
}

// NewMeter returns a Meter that draws a bar if out is a terminal, and else
// writes a line every few seconds in which something moved.
func NewMeter(out io.Writer, verb string) *Meter {
	f, ok := out.(*os.File)
	terminal := ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb"
	now := time.Now()
	return &Meter{out: out, terminal: terminal, verb: verb, now: time.Now, start: now, shownAt: now}
}

// Show reports how far the job is. It may be called often.
func (m *Meter) Show(s State) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := m.now()
	rate := m.speed.at(now, s.Bytes)
	switch {
	case s == State{}:
	case !m.terminal:
		if s != m.shown && now.Sub(m.shownAt) >= lineInterval {
			m.shown, m.shownAt = s, now
			fmt.Fprintln(m.out, m.verb, s.describe(rate))
		}
	case now.Sub(m.start) >= barDelay && now.Sub(m.shownAt) >= sampleInterval:
		m.shownAt = now
		m.draw(s, rate)
	}
}

func (m *Meter) draw(s State, rate int64) {
	m.textMu.Lock()
	m.text = s.describe(rate)
	m.textMu.Unlock()
	if m.bars == nil {
		var filler mpb.BarFillerBuilder = mpb.BarStyle()
		if s.TotalFiles == 0 {
			filler = mpb.SpinnerStyle()
		}
		m.bars = mpb.New(mpb.WithOutput(m.out))
		m.bar = m.bars.New(0, filler, mpb.AppendDecorators(decor.Any(m.readText)), m.width(s))
	}
	m.bar.SetTotal(max(s.TotalBytes, 1), false)
	m.bar.SetCurrent(min(s.Bytes, s.TotalBytes))
}

func (*Meter) width(s State) mpb.BarOption {
	if s.TotalFiles == 0 {
		return mpb.BarWidth(1)
	}
	return mpb.BarWidth(20)
}

func (m *Meter) readText(decor.Statistics) string {
	m.textMu.Lock()
	defer m.textMu.Unlock()
	return m.text
}

// Say writes a line above the bar.
func (m *Meter) Say(line string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	out := m.out
	if m.bars != nil {
		out = m.bars
	}
	fmt.Fprintln(out, Sentence(line))
}

// Close takes the bar away.
func (m *Meter) Close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.bars != nil {
		m.bar.Abort(true)
		m.bars.Wait()
		m.bars = nil
	}
}
