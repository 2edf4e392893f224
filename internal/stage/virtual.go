package stage

import (
	"container/heap"
	"time"
)

var (
	startOfTime = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	endOfTime   = startOfTime.AddDate(100, 0, 0)
)

// Virtual runs actors on the caller's goroutine. Time stands still while any
// has a message, then jumps to the next timer, so a run repeats exactly.
type Virtual struct {
	now    time.Time
	ready  fifo[func()]
	timers timerHeap
	serial uint64
}

// NewVirtual returns a stage in virtual time, and what drives it.
func NewVirtual() (*Stage, *Virtual) {
	v := &Virtual{now: startOfTime}
	return &Stage{Clock: v, system: newSystem(), quick: v, blocking: v, virtual: v}, v
}

// Now implements radio.Clock.
func (v *Virtual) Now() time.Time { return v.now }

// Elapsed returns the time since the stage was made.
func (v *Virtual) Elapsed() time.Duration { return v.now.Sub(startOfTime) }

// AfterFunc implements radio.Clock. Timers due together fire in the order set.
func (v *Virtual) AfterFunc(d time.Duration, f func()) (stop func()) {
	v.serial++
	t := &timer{at: v.now.Sub(startOfTime) + max(d, 0), serial: v.serial, f: f}
	heap.Push(&v.timers, t)
	return func() {
		if t.index >= 0 {
			heap.Remove(&v.timers, t.index)
		}
	}
}

// Schedule implements actor.Dispatcher.
func (v *Virtual) Schedule(f func()) { v.ready.push(f) }

// Throughput implements actor.Dispatcher.
func (v *Virtual) Throughput() int { return 0 }

// Run lets d pass.
func (v *Virtual) Run(d time.Duration) {
	end := v.now.Add(d)
	for more := true; more; {
		more = v.step(end)
	}
	v.now = end
}

func (v *Virtual) step(end time.Time) bool {
	if v.ready.len() > 0 {
		v.ready.pop()()
		return true
	}
	if len(v.timers) == 0 || v.timers[0].at > end.Sub(startOfTime) {
		return false
	}
	t := heap.Pop(&v.timers).(*timer)
	v.now = startOfTime.Add(t.at)
	t.f()
	return true
}

type timer struct {
	at     time.Duration
	serial uint64
	index  int // -1 once off the heap
	f      func()
}

type timerHeap []*timer

func (h timerHeap) Len() int { return len(h) }

func (h timerHeap) Less(i, j int) bool {
	return h[i].at < h[j].at || h[i].at == h[j].at && h[i].serial < h[j].serial
}

func (h timerHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *timerHeap) Push(x any) {
	t := x.(*timer)
	t.index = len(*h)
	*h = append(*h, t)
}

func (h *timerHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h, t.index = nil, (*h)[:last], -1
	return t
}
