package stage

import "sync"

// maxBorrowed bounds the turns that Here runs, so that its caller gets back to its own work.
const maxBorrowed = 64

// A runQueue runs quick actors one after another on one goroutine. A batch of
// frames passes through four or five of them, and waking another thread for
// each costs several times what they do.
type runQueue struct {
	mu      sync.Mutex
	ready   fifo[func()]
	running bool
}

// Schedule implements actor.Dispatcher.
func (r *runQueue) Schedule(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ready.push(f)
	if !r.running {
		r.running = true
		go r.run(-1)
	}
}

// Throughput implements actor.Dispatcher.
func (r *runQueue) Throughput() int { return 0 }

// run takes the given number of turns, or all, and leaves the rest to a new goroutine.
func (r *runQueue) run(turns int) {
	for ; turns != 0; turns-- {
		r.mu.Lock()
		r.running = r.ready.len() > 0
		if !r.running {
			r.mu.Unlock()
			return
		}
		f := r.ready.pop()
		r.mu.Unlock()
		f()
	}
	go r.run(-1)
}

// Here calls send, and lends the caller's goroutine to the quick actors that it wakes.
func (s *Stage) Here(send func()) {
	r := s.runQueue
	if r == nil {
		send()
		return
	}
	r.mu.Lock()
	free := !r.running
	r.running = true
	r.mu.Unlock()
	send()
	if free {
		r.run(maxBorrowed)
	}
}
