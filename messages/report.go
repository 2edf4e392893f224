package messages

import (
	"encoding/binary"
	"math"
	"time"
)

// A Report tells one sender how its frames arrive, so that it can pace them.
type Report struct {
	About  SenderID
	Seq    Seq           // its newest frame heard
	Held   time.Duration // since that frame arrived, in whole microseconds
	Window int           // frames that the reporter keeps in flight itself; 0 if it sends no blocks
	Room   int           // KiB that may be on their way; 0 asks for a pause
	Runs   []Run
}

// A Run is a stretch of a sender's frames, timed by one receiver.
type Run struct {
	First, Last Seq
	Heard       int           // of the frames after First, up to Last
	Took        time.Duration // from First's arrival to Last's, in whole microseconds
}

// ReportSlack is how much longer Window and Room can make a Report than when they are zero.
const ReportSlack = 3

const (
	maxRuns = 2 // one for each way
	// MaxWindow bounds Report.Window.
	MaxWindow = 1<<14 - 1
	// MaxReportTime bounds Report.Held and Run.Took.
	MaxReportTime = (1<<28 - 1) * time.Microsecond
)

func (*Report) kind() kind { return kindReport }

func (m *Report) appendBody(b []byte) []byte {
	b = binary.BigEndian.AppendUint16(appendSender(b, m.About), uint16(m.Seq))
	b = appendCount(appendCount(b, int(m.Held.Microseconds())), m.Window)
	b = appendCount(b, m.Room)
	for _, run := range m.Runs {
		for _, n := range [...]int{int(m.Seq - run.Last), int(run.Last - run.First), run.Heard, int(run.Took.Microseconds())} {
			b = appendCount(b, n)
		}
	}
	return b
}

func parseReport(r *reader) *Report {
	m := &Report{About: r.sender(), Seq: Seq(r.u16()), Held: r.micros()}
	m.Window, m.Room = r.count(MaxWindow), r.count(1<<21-1)
	for r.more() && len(m.Runs) < maxRuns {
		last := m.Seq - Seq(r.count(math.MaxUint16))
		frames := r.count(math.MaxUint16)
		m.Runs = append(m.Runs, Run{First: last - Seq(frames), Last: last, Heard: r.count(frames), Took: r.micros()})
	}
	return m
}

func (r *reader) micros() time.Duration {
	return time.Duration(r.count(int(MaxReportTime.Microseconds()))) * time.Microsecond
}

// A Probe is sent by unicast and answered by unicast, to learn whether that works.
type Probe struct {
	Reply bool
	Token uint32 // a reply repeats it, which one that forges its address cannot
}

func (*Probe) kind() kind { return kindProbe }

func (m *Probe) appendBody(b []byte) []byte {
	return binary.BigEndian.AppendUint32(append(b, flag(m.Reply, 1)), m.Token)
}
