package pace

import (
	"time"

	"github.com/passby-net/passby/messages"
)

// An Arrival is one frame from one sender.
type Arrival struct {
	At      time.Time
	Seq     messages.Seq
	Unicast bool
	Blocks  bool
}

const (
	// A run keeps its last few marks, each at least markTime and markFrames after the one before, and so
	// spans about 30 ms or 16 frames.
	markTime   = 8 * time.Millisecond
	markFrames = 4
	marks      = 5
	// After maxStale frames in a row with old numbers, assume that the sender has restarted its numbering.
	maxStale = 8
)

// A mark is one frame's arrival, with the count of frames heard up to it.
type mark struct {
	at    time.Time
	seq   messages.Seq
	heard int
}

// A run is the latest stretch of blocks that came one way, by broadcast or by unicast.
type run struct {
	marks []mark
	last  mark
	gap   time.Duration
	fresh bool // it has grown since the last report
}

// A Meter times one sender's frames for the reports to it.
type Meter struct {
	newest  mark
	recent  uint64 // bit n: the frame n before the newest was heard
	stale   int
	runs    [2]run // by broadcast, by unicast
	unicast bool   // how the last blocks came
}

// add records a frame, and reports whether it ended a run of unicast blocks or began one.
func (m *Meter) add(a Arrival) (turned bool) {
	ahead := int(int16(a.Seq - m.newest.seq))
	switch {
	case m.recent == 0 || m.stale >= maxStale || ahead < -1024:
		*m = Meter{unicast: m.unicast}
	case ahead <= 0:
		if bit := uint64(1) << -ahead; bit&^m.recent != 0 {
			m.recent |= bit
			m.newest.heard++
		} else if bit == 0 {
			m.stale++
		}
		return false
	default:
		m.recent <<= ahead
	}
	m.recent, m.stale = m.recent|1, 0
	m.newest = mark{a.At, a.Seq, m.newest.heard + 1}
	if !a.Blocks {
		return false
	}
	turned, m.unicast = a.Unicast != m.unicast, a.Unicast
	r := m.run()
	if turned || a.At.Sub(r.last.at) > messages.MaxReportTime/(2*marks*markFrames) {
		r.marks = r.marks[:0]
	}
	if n := len(r.marks); n == 0 || a.At.Sub(r.marks[n-1].at) >= markTime && a.Seq-r.marks[n-1].seq >= markFrames {
		if n > 0 {
			r.retime(m.newest)
		}
		r.marks = append(r.marks, m.newest)
		if n == marks {
			r.marks = append(r.marks[:0], r.marks[1:]...)
		}
	}
	r.last, r.fresh = m.newest, true
	return turned
}

func (m *Meter) run() *run {
	if m.unicast {
		return &m.runs[1]
	}
	return &m.runs[0]
}

// Unicast reports whether the last blocks came by unicast.
func (m *Meter) Unicast() bool { return m.unicast }

// gap returns the time from one frame to the next while they stream, or 0 if unknown.
func (m *Meter) gap() time.Duration { return m.run().gap }

// retime updates the time between frames from the marks. That estimate rises only slowly, since the
// pauses of a sender with little left to send say nothing of the air's speed.
func (r *run) retime(newest mark) {
	frames := newest.seq - r.marks[0].seq
	switch gap := newest.at.Sub(r.marks[0].at) / time.Duration(max(frames, 1)); {
	case frames == 0:
	case r.gap == 0:
		r.gap = gap
	case gap < r.gap:
		r.gap -= (r.gap - gap) / 4
	default:
		r.gap = min(gap, r.gap+r.gap/32)
	}
}

// Report returns a report on the sender. The caller fills in its Room.
func (m *Meter) Report(now time.Time, about messages.SenderID) messages.Report {
	report := messages.Report{About: about, Seq: m.newest.seq, Held: min(max(now.Sub(m.newest.at), 0), messages.MaxReportTime)}
	for i := range m.runs {
		r := &m.runs[i]
		if r.fresh && len(r.marks) > 0 && r.last.seq != r.marks[0].seq {
			first := r.marks[0]
			report.Runs = append(report.Runs, messages.Run{
				First: first.seq, Last: r.last.seq,
				Heard: min(r.last.heard-first.heard, int(r.last.seq-first.seq)),
				Took:  min(max(r.last.at.Sub(first.at), 0), messages.MaxReportTime),
			})
		}
		r.fresh = false
	}
	return report
}

// Loss returns the share of the sender's last broadcast blocks that were missed.
func (m *Meter) Loss() float64 {
	r := &m.runs[0]
	if len(r.marks) < marks || m.unicast {
		return 0
	}
	return 1 - float64(r.last.heard-r.marks[0].heard)/float64(r.last.seq-r.marks[0].seq)
}
