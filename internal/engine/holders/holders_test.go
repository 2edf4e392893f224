package holders

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/passby-net/passby/messages"
)

// Neighbors on one radio. Among equals, the lowest id is preferred.
var (
	ana  = Holder{ID: 1}
	ben  = Holder{ID: 2}
	cleo = Holder{ID: 3}
	link = Link{Patience: Patience, ChunkTime: time.Second, ChunkBlocks: 100}
)

// A receiver has wants, numbered from 0, and a clock.
type receiver struct {
	*Wants
	t   rapid.TB
	now time.Time
	all []*Want
}

func newReceiver(t rapid.TB, wants int) *receiver {
	r := &receiver{Wants: New(), t: t, now: time.Unix(1e9, 0)}
	for i := range wants {
		r.all = append(r.all, r.Add(messages.Content{Size: int64(10_000 + i), ChunkSize: 1000}, false))
	}
	return r
}

func (r *receiver) wait(d time.Duration) { r.now = r.now.Add(d) }

func (r *receiver) hear(from Holder, want int) { r.Block(r.now, from, link, r.all[want].Tag, 1) }

func (r *receiver) decline(from Holder, want int) {
	r.Declined(from, []messages.ContentTag{r.all[want].Tag})
}

func occasion(h Holder) Occasion { return Occasion{Holder: h, Patience: Patience, Crowd: 1, Room: 10} }

func (r *receiver) expect(what string, got []*Want, want []int) {
	r.t.Helper()
	var numbers []int
	for _, w := range got {
		numbers = append(numbers, slices.Index(r.all, w))
	}
	if !slices.Equal(numbers, want) {
		r.t.Fatalf("%s asks for %v, want %v", what, numbers, want)
	}
}

// wantAsked gives a neighbor feedback, and checks which wants that names.
func (r *receiver) wantAsked(h Holder, want ...int) {
	r.t.Helper()
	asks, _ := r.Ask(r.now, occasion(h))
	r.expect(fmt.Sprint("feedback to ", h.ID), asks, want)
}

func (r *receiver) wantInBeacon(room int, want ...int) {
	r.t.Helper()
	r.expect("a beacon", r.ForBeacon(r.now, 0, room), want)
}

func TestWantsGoByPriorityThenBegunThenPlace(t *testing.T) {
	r := newReceiver(t, 5)
	r.all[4].Begun = true
	for i, rank := range []messages.Rank{{Priority: -1}, {Place: 2}, {Place: 1}, {Priority: 1, Place: 9}, {Place: 3}} {
		r.SetRank(r.all[i], rank)
	}
	r.wantInBeacon(10, 3, 4, 2, 1, 0)
	r.wantAsked(ana, 3, 4, 2, 1, 0)
}

func TestBeaconsRepeatTheFirstWantsAndRotateTheRest(t *testing.T) {
	r := newReceiver(t, 6)
	r.wantInBeacon(4, 0, 1, 2, 3)
	r.wantInBeacon(4, 0, 1, 4, 5)
	r.wantInBeacon(4, 0, 1, 2, 3)
}

func TestOnlyOneHolderIsAskedUntilItFallsSilent(t *testing.T) {
	r := newReceiver(t, 2)
	r.wantAsked(ana, 0, 1)
	for range 4 {
		r.hear(ana, 0)
		r.wait(Patience - 1)
		r.wantAsked(ben)
		r.wantInBeacon(10)
	}
	r.wait(1)
	r.wantInBeacon(10, 0, 1)
	r.wantAsked(ben, 0, 1)
}

func TestAHolderThatLeavesIsReplacedAtOnce(t *testing.T) {
	r := newReceiver(t, 2)
	r.wantAsked(ana, 0, 1)
	r.hear(ana, 1)
	r.Left(ana)
	r.wantAsked(ben, 1, 0) // what is begun comes first
}

func TestReceiversAgreeOnAHolderInWhateverOrderTheyHearThem(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := newReceiver(t, 1)
		for _, h := range rapid.Permutation([]Holder{ana, ben, cleo}).Draw(t, "order") {
			r.hear(h, 0)
		}
		r.wantAsked(cleo)
		r.wantAsked(ben)
		r.wantAsked(ana, 0)
	})
}

func TestAHolderThatIsHeardBadlyIsPassedOver(t *testing.T) {
	r := newReceiver(t, 1)
	r.hear(ana, 0)
	lossy := occasion(ana)
	lossy.Loss = 0.7
	r.Ask(r.now, lossy)
	r.hear(ben, 0)
	if h, _ := r.all[0].HolderOf(); h != ben {
		t.Errorf("the holder is %v", h)
	}
}

func TestWhatAHolderLacksIsAskedOfOthersUntilItHasNews(t *testing.T) {
	r := newReceiver(t, 2)
	r.wantAsked(ana, 0, 1)
	r.hear(ana, 0)
	r.decline(ana, 1)
	r.wantAsked(ana, 0)
	r.wantInBeacon(10, 1)
	r.wantAsked(ben, 1)
	r.decline(ben, 1)
	r.wantAsked(ben)
	r.Remove(r.all[0].Tag)
	r.wait(Patience)
	r.wantAsked(ben)
	if !r.News(r.now, ben) {
		t.Error("a neighbor with news is not worth asking")
	}
	r.wantAsked(ben, 1)
}

func TestAnUnansweredWantIsRepeatedLessAndLessOften(t *testing.T) {
	r := newReceiver(t, 2)
	r.wantAsked(ana, 0, 1)
	var askedAt []time.Duration
	for start := r.now; r.now.Sub(start) < 5*time.Second; r.wait(50 * time.Millisecond) {
		r.hear(ana, 0)
		r.Proven(r.now, ana)
		if asks, _ := r.Ask(r.now, occasion(ana)); slices.Contains(asks, r.all[1]) {
			askedAt = append(askedAt, r.now.Sub(start))
		}
	}
	if got := fmt.Sprint(askedAt); got != "[100ms 300ms 700ms 1.5s 3.1s 4.7s]" {
		t.Errorf("it is asked for again at %s", got)
	}
}

func TestBlocksThatMakeNoChunkBringDoubt(t *testing.T) {
	r := newReceiver(t, 1)
	r.wantAsked(ana, 0)
	for range link.ChunkBlocks - 1 {
		r.hear(ana, 0)
	}
	r.wantAsked(ben)
	r.hear(ana, 0)
	r.hear(ana, 0)
	if !r.Doubts(r.now, ana) {
		t.Fatal("a holder may send without end")
	}
	r.wantAsked(ben, 0)
	r.wantAsked(ana, 0)
	r.Proven(r.now, ana)
	if r.InDoubt(r.now) {
		t.Error("doubt outlasts the right chunk of a holder that was only slow")
	}
}

func TestInDoubtOnlyAProvenHolderGetsTheTurn(t *testing.T) {
	r := newReceiver(t, 1)
	r.hear(ana, 0)
	r.Doubt(r.now, r.now)
	r.wantAsked(ana, 0)
	r.wantAsked(ben, 0)
	r.hear(ben, 0)
	r.Proven(r.now, ben)
	r.hear(ben, 0)
	r.hear(ana, 0)
	r.wantAsked(ana)
	r.wantAsked(ben, 0)
	if !r.InDoubt(r.now.Add(doubtTime-1)) || r.InDoubt(r.now.Add(doubtTime)) {
		t.Error("doubt does not last its time")
	}
}

func TestNoHistoryLosesAWant(t *testing.T) {
	const wants = 4
	rapid.Check(t, func(t *rapid.T) {
		r := newReceiver(t, wants)
		anyHolder, anyWant := rapid.SampledFrom([]Holder{ana, ben, cleo, {Radio: 1, ID: 1}}), rapid.IntRange(0, wants-1)
		t.Repeat(map[string]func(*rapid.T){
			"wait":    func(t *rapid.T) { r.wait(time.Duration(rapid.IntRange(0, 500).Draw(t, "ms")) * time.Millisecond) },
			"block":   func(t *rapid.T) { r.hear(anyHolder.Draw(t, "from"), anyWant.Draw(t, "want")) },
			"decline": func(t *rapid.T) { r.decline(anyHolder.Draw(t, "from"), anyWant.Draw(t, "want")) },
			"news":    func(t *rapid.T) { r.News(r.now, anyHolder.Draw(t, "from")) },
			"left":    func(t *rapid.T) { r.Left(anyHolder.Draw(t, "who")) },
			"proven":  func(t *rapid.T) { r.Proven(r.now, anyHolder.Draw(t, "who")) },
			"doubt":   func(*rapid.T) { r.Doubt(r.now, r.now) },
			"remove":  func(t *rapid.T) { r.Remove(r.all[anyWant.Draw(t, "want")].Tag) },
			"add": func(t *rapid.T) {
				i := anyWant.Draw(t, "want")
				r.all[i] = r.Add(r.all[i].Content, false)
				r.SetRank(r.all[i], messages.Rank{Priority: rapid.Int8Range(-1, 1).Draw(t, "priority")})
			},
			"ask": func(t *rapid.T) {
				asks, _ := r.Ask(r.now, occasion(anyHolder.Draw(t, "whom")))
				for i, w := range asks {
					if r.Get(w.Tag) != w || slices.Index(asks, w) != i {
						t.Fatalf("it asks for want %d twice, or after its removal", slices.Index(r.all, w))
					}
				}
			},
			"": func(t *rapid.T) {
				assigned := 0
				r.Each(func(w *Want) {
					if _, ok := w.HolderOf(); ok {
						assigned++
					}
				})
				if assigned+r.Waiting() != r.Len() {
					t.Fatalf("of %d wants, %d have a holder and %d wait", r.Len(), assigned, r.Waiting())
				}
			},
		})
		r.wait(Patience)
		if asks, _ := r.Ask(r.now, occasion(Holder{ID: 9})); len(asks) != r.Len() {
			t.Fatalf("once all are silent, a newcomer is asked for %d of %d wants", len(asks), r.Len())
		}
	})
}

func TestAHolderThatHasLackedSomethingTakesNoWantsFromOthers(t *testing.T) {
	r := newReceiver(t, 3)
	r.wantAsked(ana, 0, 1, 2)
	r.hear(ana, 0)
	r.decline(ana, 1)
	r.decline(ana, 2)
	r.wantAsked(ben, 1, 2)
	r.hear(ben, 1)
	r.News(r.now, ana)
	r.wantAsked(ana, 0)
	for _, w := range r.all[1:] {
		if h, _ := w.HolderOf(); h != ben {
			t.Errorf("the holder is %v", h)
		}
	}
}
