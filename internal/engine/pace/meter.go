package pace

import (
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

// An Arrival is one frame from one sender.
type Arrival struct {
	At      time.Time
	Seq     messages.Seq
	Unicast bool
	Blocks  bool
	Advice  *messages.Advice // nil if the frame had none
}

const (
	// A run keeps its last few marks, each at least markTime and markFrames after the one before, and so
	// spans about 30 ms or 16 frames.
	markTime   = 8 * time.Millisecond
	markFrames = 4
	marks      = 5
	// Frames that arrive within clump of each other came in one transmission, or one interrupt.
	clump = 50 * time.Microsecond
	// A run ends at a silence of minSilence that is also silentFrames times what its frames explain, or when
	// more than maxSkipped frames went elsewhere. So it times the air, and not the sender's pauses.
	minSilence   = 25 * time.Millisecond
	silentFrames = 6
	maxSkipped   = 16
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
	marks   []mark
	last    mark
	gap     time.Duration
	clumped bool // the last frame came with the one before
	fresh   bool // it has grown since the last report
}

// A Meter times one sender's frames for the reports to it.
type Meter struct {
	newest        mark
	recent        uint64 // bit n: the frame n before the newest was heard
	stale         int
	broadcast     messages.Seq // the newest frame that came by broadcast
	newestUnicast bool
	overtaken     time.Duration // the longest that a broadcast came after a later unicast, since the last report
	runs          [2]run        // by broadcast, by unicast
	unicast       bool          // how the last blocks came
}

// add records a frame, and reports whether it ended a run of unicast blocks or began one.
func (m *Meter) add(a Arrival) (turned bool) {
	before := m.newest
	if !m.count(a) || !a.Blocks {
		return false
	}
	turned, m.unicast = a.Unicast != m.unicast, a.Unicast
	// A few top-ups by unicast do not end a run of broadcasts.
	unicasts := &m.runs[1]
	restart := turned && (a.Unicast || len(unicasts.marks) > 1)
	r := m.run()
	// A short run of unicasts may come as one aggregate, which only the frame before it can time.
	if restart && a.Seq == before.seq+1 && a.At.Sub(before.at) < minSilence {
		r.marks, r.last, restart = append(r.marks[:0], before), before, false
	}
	r.add(mark{a.At, a.Seq, m.newest.heard}, restart, a.Unicast)
	return turned
}

// count records a frame's number, and reports whether the frame is the newest of its way.
func (m *Meter) count(a Arrival) bool {
	const restarted = 1024 // a jump back by so many frames is a new numbering
	ahead := int(int16(a.Seq - m.newest.seq))
	switch {
	case m.recent == 0 || m.stale >= maxStale || ahead < -restarted:
		*m = Meter{unicast: m.unicast, broadcast: a.Seq - 1}
	case ahead <= 0:
		// An access point that holds broadcasts back lets unicasts overtake them.
		overtaken := !a.Unicast && a.Seq-m.broadcast-1 < restarted && a.Seq != m.newest.seq
		bit := uint64(1) << -ahead
		if overtaken || bit&^m.recent != 0 {
			m.recent |= bit
			m.newest.heard++
		} else if bit == 0 {
			m.stale++
		}
		if overtaken {
			m.broadcast, m.stale = a.Seq, 0
			if m.newestUnicast {
				m.overtaken = max(m.overtaken, a.At.Sub(m.newest.at))
			}
		}
		return overtaken
	default:
		m.recent <<= ahead
	}
	m.recent, m.stale = m.recent|1, 0
	m.newest, m.newestUnicast = mark{a.At, a.Seq, m.newest.heard + 1}, a.Unicast
	if !a.Unicast {
		m.broadcast = a.Seq
	}
	return true
}

func (r *run) add(at mark, restart, unicast bool) {
	frames, pause := max(at.seq-r.last.seq, 1), at.at.Sub(r.last.at)
	silence := r.gap > 0 && pause > max(minSilence, silentFrames*r.gap*time.Duration(frames))
	if span := r.last.seq - r.first().seq; r.gap == 0 && span > 0 && pause >= clump {
		// The first bursts are short and far apart, so the run keeps to the frames that came closest.
		each, before := pause/time.Duration(frames), r.last.at.Sub(r.marks[0].at)/time.Duration(span)
		silence = each > silentFrames*before && pause > markTime/2
		if before > silentFrames*each && before > markTime/2 {
			r.marks = append(r.marks[:0], r.last)
		}
	}
	silence = silence || r.gap == 0 && r.clumped && pause > markTime
	r.clumped = pause < clump
	if silence && len(r.marks) > 0 && r.marks[0] == r.last { // two in a row: the air has become that slow
		r.gap *= 4
	}
	if restart || silence || frames > maxSkipped && (unicast || frames > 4*maxSkipped) || pause > messages.MaxReportTime/(2*marks*markFrames) {
		r.marks = r.marks[:0]
	}
	switch n := len(r.marks); {
	case n == 0:
		r.marks = append(r.marks, at)
	case at.at.Sub(r.marks[n-1].at) < clump:
		r.marks[n-1].seq, r.marks[n-1].heard = at.seq, at.heard
	case at.at.Sub(r.marks[n-1].at) >= markTime && at.seq-r.marks[n-1].seq >= markFrames:
		r.retime(at)
		r.marks = append(r.marks, at)
		if n == marks {
			r.marks = append(r.marks[:0], r.marks[1:]...)
		}
	}
	r.last, r.fresh = at, true
}

// first returns the run's first mark.
func (r *run) first() mark {
	if len(r.marks) == 0 {
		return r.last
	}
	return r.marks[0]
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
func (m *Meter) gap() time.Duration {
	r := m.run()
	if span := r.last.seq - r.first().seq; r.gap == 0 && span > 0 {
		return r.last.at.Sub(r.first().at) / time.Duration(span)
	}
	return r.gap
}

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
		// A single unicast times nothing, but shows that unicast works.
		if r.fresh && len(r.marks) > 0 && (r.last.seq != r.marks[0].seq || i == 1) {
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

// Overtaken returns what to add to a report if broadcasts have been held back since the last, or else nil.
func (m *Meter) Overtaken() *messages.Overtaken {
	by := m.overtaken
	m.overtaken = 0
	if by < params.CrowdQueueDelay {
		return nil
	}
	return &messages.Overtaken{By: by}
}

// Loss returns the share of the sender's last broadcast blocks that were missed.
func (m *Meter) Loss() float64 {
	r := &m.runs[0]
	if len(r.marks) < marks || m.unicast || r.last.seq == r.marks[0].seq {
		return 0
	}
	return max(1-float64(r.last.heard-r.marks[0].heard)/float64(r.last.seq-r.marks[0].seq), 0)
}
