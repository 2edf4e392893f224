package messages

import "time"

// Advice travels with blocks, and tells their receivers how to give feedback.
// Only the sender knows what the air costs, and how many share it.
type Advice struct {
	Prompt  bool // report now; it is meant only for the addressee of a unicast, or a lone receiver
	Unicast bool // report by unicast
	Askers  int  // the receivers that report
	// Interval is the time between the reports of all the askers together. 0 leaves it to the receiver.
	Interval time.Duration
	// Pause is how long blocks may stay away although the sender has more.
	Pause time.Duration
	// Frame is the airtime of a full broadcast frame, or the time between one receiver's blocks if that
	// is longer. It is 0 if unknown.
	Frame time.Duration
}

const (
	adviceUnit = 100 * time.Microsecond
	// maxAdvised is the most that two bytes of a varint hold.
	maxAdvised = 1<<14 - 1
)

func (*Advice) kind() kind { return kindAdvice }

func (m *Advice) appendBody(b []byte) []byte {
	b = appendCount(append(b, flag(m.Prompt, 1)|flag(m.Unicast, 2)), min(m.Askers, maxAdvised))
	for _, d := range [...]time.Duration{m.Interval, m.Pause, m.Frame} {
		b = appendAdvised(b, d)
	}
	return b
}

func parseAdvice(r *reader) *Advice {
	flags := r.u8()
	r.require(flags < 4, "unknown flag")
	m := &Advice{Prompt: flags&1 != 0, Unicast: flags&2 != 0, Askers: r.count(maxAdvised)}
	for _, d := range [...]*time.Duration{&m.Interval, &m.Pause, &m.Frame} {
		*d = r.advised()
	}
	return m
}

// Overtaken travels with a report. It says that a broadcast of the sender's came so long after a later
// unicast, as when an access point holds broadcasts for its sleeping clients.
type Overtaken struct{ By time.Duration }

func (*Overtaken) kind() kind { return kindOvertaken }

func (m *Overtaken) appendBody(b []byte) []byte { return appendAdvised(b, m.By) }

func appendAdvised(b []byte, d time.Duration) []byte {
	return appendCount(b, int(min(d/adviceUnit, maxAdvised)))
}

func (r *reader) advised() time.Duration { return time.Duration(r.count(maxAdvised)) * adviceUnit }
