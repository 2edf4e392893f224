package pace

import (
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

// reports broadcasts a frame of blocks every millisecond, and counts each receiver's reports. The
// receivers do not hear each other.
func reports(receivers, frames int, advice *messages.Advice) []int {
	crowd, counts, rng := make([]Feedback, receivers), make([]int, receivers), newRand()
	for seq := range frames {
		a := Arrival{At: start.Add(time.Duration(seq) * ms), Seq: messages.Seq(seq), Blocks: true}
		if seq%params.AdviceFrames == 0 {
			a.Advice = advice
		}
		for i := range crowd {
			crowd[i].Arrived(a.At, []Arrival{a})
			if due, _, _ := crowd[i].Due(a.At, receivers, rng); due {
				counts[i]++
			}
		}
	}
	return counts
}

func TestALoneReceiverReportsEveryInterval(t *testing.T) {
	const frames = 3000
	want := int(frames * ms / max(params.ReportInterval, params.LoneReportFrames*ms))
	if got := reports(1, frames, nil)[0]; got < want*9/10 || got > want*11/10 {
		t.Errorf("got %d reports, want about %d", got, want)
	}
}

func TestACrowdOfAnySizeKeepsToTheAdvisedInterval(t *testing.T) {
	const frames, interval = 10_000, 3 * params.ReportInterval
	for _, receivers := range []int{2, 10, 50} {
		counts, sum := reports(receivers, frames, &messages.Advice{Askers: receivers, Interval: interval, Pause: 4 * interval}), 0
		for _, n := range counts {
			sum += n
		}
		if want := int(frames * ms / interval); sum < want*9/10 || sum > want*11/10+receivers || slices.Min(counts) < want/receivers/2 {
			t.Errorf("%d receivers sent %v, want about %d in all", receivers, counts, want)
		}
	}
}

func TestAPromptByUnicastIsAnsweredAtOnce(t *testing.T) {
	for _, prompt := range []bool{false, true} {
		var f Feedback
		advice := &messages.Advice{Prompt: prompt, Unicast: true, Askers: 50, Interval: time.Second, Pause: time.Second}
		f.Arrived(start, []Arrival{{At: start, Unicast: true, Blocks: true, Advice: advice}})
		if due, _, _ := f.Due(start, 50, newRand()); due != prompt || !f.ByUnicast(start, false, 50) {
			t.Errorf("prompt %t: due %t", prompt, due)
		}
	}
}

func TestFeedbackIsRepeatedAfterTheAdvisedPauseAndThenEnds(t *testing.T) {
	const pause = 20 * quiet
	var f Feedback
	f.Arrived(start, []Arrival{{At: start, Blocks: true, Advice: &messages.Advice{Pause: pause}}})
	count, rng := 0, newRand()
	for now := start; !now.IsZero(); {
		due, silent, next := f.Due(now, 1, rng)
		if due && (!silent || now.Sub(start) < pause) || !next.IsZero() && !next.After(now) || count > maxRepeats {
			t.Fatalf("after %s and %d reports: due %t, silent %t, next at %s", now.Sub(start), count, due, silent, next)
		}
		if due {
			count++
		}
		now = next
	}
	if count != maxRepeats {
		t.Errorf("got %d reports", count)
	}
}
