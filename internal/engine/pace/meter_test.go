package pace

import (
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

// A stream shows a Meter frames of blocks, numbered so that the numbers soon wrap.
type stream struct {
	Meter
	now time.Time
	seq messages.Seq
}

func newStream() *stream { return &stream{now: start, seq: 65500} }

func (s *stream) hear(frames int, gap time.Duration, unicast bool) {
	for range frames {
		s.now, s.seq = s.now.Add(gap), s.seq+1
		s.add(Arrival{At: s.now, Seq: s.seq, Unicast: unicast, Blocks: true})
	}
}

// wantRuns checks the time for each frame in the runs of the next report.
func (s *stream) wantRuns(t *testing.T, want ...time.Duration) {
	t.Helper()
	var got []time.Duration
	for _, r := range s.Report(s.now, 1).Runs {
		got = append(got, r.Took/time.Duration(max(r.Last-r.First, 1)))
	}
	if !slices.Equal(got, want) {
		t.Errorf("the runs' frames took %v, want %v", got, want)
	}
}

func TestEachWayIsTimedApartAndReportedOnce(t *testing.T) {
	s := newStream()
	s.hear(40, 4*ms, false)
	s.hear(20, ms, true)
	s.wantRuns(t, 4*ms, ms)
	s.wantRuns(t)
	if r := s.Report(s.now.Add(ms), 1); r.Seq != s.seq || r.Held != ms {
		t.Errorf("got %+v", r)
	}
}

func TestAggregatesAreTimedFromEndToEnd(t *testing.T) {
	s := newStream()
	for range 20 {
		s.hear(1, 4*ms, true)
		s.hear(15, 0, true)
	}
	s.wantRuns(t, 4*ms/16)
}

func TestASendersPauseIsNotTimed(t *testing.T) {
	s := newStream()
	s.hear(40, ms, false)
	s.hear(1, 4*minSilence, false)
	s.hear(5, ms, false)
	s.wantRuns(t, ms)
}

func TestLostFramesCountAsLossAndTakeTheirTime(t *testing.T) {
	s := newStream()
	for range 60 {
		s.seq++
		s.hear(1, 2*ms, false)
		s.add(Arrival{At: s.now, Seq: s.seq, Blocks: true}) // a duplicate
	}
	s.wantRuns(t, ms)
	if s.Loss() != 0.5 {
		t.Errorf("the loss is %.2f", s.Loss())
	}
}

func TestOnlyALongOvertakingIsReported(t *testing.T) {
	for by, reported := range map[time.Duration]bool{params.CrowdQueueDelay / 2: false, 3 * params.CrowdQueueDelay: true} {
		s := newStream()
		s.hear(4, ms, false)
		held := s.seq + 1
		s.seq++
		s.hear(1, ms, true)
		s.add(Arrival{At: s.now.Add(by), Seq: held, Blocks: true})
		if m := s.Overtaken(); (m != nil) != reported || reported && m.By != by || s.Overtaken() != nil {
			t.Errorf("overtaken by %s: got %+v", by, m)
		}
	}
}

func TestAMeterFollowsANewNumbering(t *testing.T) {
	for _, back := range []messages.Seq{500, 5000} {
		s := newStream()
		s.hear(40, ms, false)
		s.seq -= back
		s.hear(3*maxStale, 2*ms, false)
		s.wantRuns(t, 2*ms)
	}
}
