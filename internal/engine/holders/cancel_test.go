package holders

import (
	"fmt"
	"testing"
	"time"
)

// drop has the receiver give up a want that it has asked ana for, and returns whether ana is to be told.
func (r *receiver) drop(c *Cancels, want int) bool {
	r.all[want].Asked = true
	holder, tell := c.Drop(r.now, r.all[want])
	r.Remove(r.all[want].Tag)
	return tell && holder == ana
}

func TestAHolderIsToldOfWhatIsStillUnwanted(t *testing.T) {
	r, c := newReceiver(t, 4), new(Cancels)
	r.wantAsked(ana, 0, 1, 2, 3)
	if _, tell := c.Drop(r.now, r.all[3]); tell {
		t.Error("needs that never went on the air are cancelled")
	}
	if !r.drop(c, 0) || r.drop(c, 1) || r.drop(c, 2) {
		t.Error("only the first cancel should call for feedback")
	}
	r.Add(r.all[1].Content, false)
	for i, want := range []int{0, 2} {
		cancels, more := c.Take(ana, 1, r.Wants)
		if len(cancels) != 1 || cancels[0].Content != r.all[want].Tag || more != (i == 0) {
			t.Errorf("got %+v, and more: %v; want a cancel of want %d", cancels, more, want)
		}
	}
}

func TestCancelsAreRepeatedOnlyAFewTimes(t *testing.T) {
	r, c := newReceiver(t, 1), new(Cancels)
	r.wantAsked(ana, 0)
	r.drop(c, 0)
	var toldAt []time.Duration
	for start := r.now; r.now.Sub(start) < time.Minute; r.wait(50 * time.Millisecond) {
		if c.Block(r.now, ana, r.all[0].Tag, Patience) {
			toldAt = append(toldAt, r.now.Sub(start))
		}
	}
	if got := fmt.Sprint(toldAt); got != "[100ms 300ms 700ms 1.5s 3.1s 6.3s]" {
		t.Errorf("a holder that goes on sending is told at %s", got)
	}
}
