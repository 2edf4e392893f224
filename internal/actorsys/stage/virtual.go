package stage

import "time"

var startOfTime = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

const endOfTime = 100 * 365 * 24 * time.Hour

// Virtual runs actors on the caller's goroutine. Time stands still while any
// has a message, then jumps to the next timer, so a run repeats exactly.
type Virtual struct {
	now     time.Time
	elapsed time.Duration
	ready   fifo[func()]
	timers  timers
}

// NewVirtual returns a stage in virtual time, and what drives it.
func NewVirtual() (*Stage, *Virtual) {
	v := &Virtual{now: startOfTime}
	return &Stage{Clock: v, system: newSystem(), quick: v, blocking: v, virtual: v}, v
}

// Now implements radio.Clock.
func (v *Virtual) Now() time.Time { return v.now }

// Elapsed returns the time since the stage was made.
func (v *Virtual) Elapsed() time.Duration { return v.elapsed }

// AfterFunc implements radio.Clock. Timers due together fire in the order set.
func (v *Virtual) AfterFunc(d time.Duration, f func()) (stop func()) {
	t := &timer{f: f}
	v.set(t, d)
	return func() { v.timers.stop(t) }
}

func (v *Virtual) set(t *timer, d time.Duration) { v.timers.set(t, v.elapsed+max(d, 0)) }

// Schedule implements actor.Dispatcher.
func (v *Virtual) Schedule(f func()) { v.ready.push(f) }

// Throughput implements actor.Dispatcher.
func (v *Virtual) Throughput() int { return 0 }

// Run lets d pass.
func (v *Virtual) Run(d time.Duration) {
	end := v.elapsed + d
	for more := true; more; {
		more = v.step(end)
	}
	v.moveTo(end)
}

func (v *Virtual) moveTo(t time.Duration) { v.elapsed, v.now = t, startOfTime.Add(t) }

func (v *Virtual) step(end time.Duration) bool {
	if v.ready.len() > 0 {
		v.ready.pop()()
		return true
	}
	e, ok := v.timers.due(end)
	if ok {
		v.moveTo(e.at)
		e.timer.f()
	}
	return ok
}
