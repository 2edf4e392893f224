package drivers

import (
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/passby-net/passby/radio"
)

// A slot is a radio that lasts while the sockets behind it come and go.
type slot struct {
	follower *follower
	spec     radio.Spec // with its MTU set, and no interface
	state    atomic.Pointer[state]

	mu      sync.Mutex // for changes of state
	deliver func([]radio.Frame)
	closed  atomic.Bool
}

// A state is what is behind a slot for a while.
type state struct {
	place
	inner radio.Radio // nil while it is down
	drops uint64      // of the radios before it
}

// A place is where a slot is open. If any part of it changes, the slot is opened anew.
type place struct {
	name    string
	down    string
	index   int
	address netip.Prefix
	subnet  netip.Prefix // the interface's IPv4 address, whatever the slot's kind
}

func (s *slot) subnet() netip.Prefix { return s.state.Load().subnet }

func (s *slot) Info() radio.Info {
	now := s.state.Load()
	info := radio.Info{MTU: s.spec.MTU, Unicast: true, Rate: s.spec.Rate, Copies: len(s.spec.Neighbors) > 0}
	if now.inner != nil {
		info = now.inner.Info()
	}
	info.Name, info.Down, info.Drops = now.name, now.down, info.Drops+now.drops
	return info
}

// move puts the slot at a place. If the place is up but open fails, the slot is down,
// for the reason that explain gives.
func (s *slot) move(to place, open func() (radio.Radio, error), explain func(error) string) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.state.Load()
	if s.closed.Load() || old.place == to {
		return nil
	}
	next := &state{place: to, drops: s.Info().Drops}
	if old.inner != nil {
		s.state.Store(&state{place: old.place, drops: next.drops})
		_ = old.inner.Close() // its interface may be gone, and nothing can be done about that
	}
	if to.down == "" {
		if next.inner, err = open(); err != nil {
			next.down = explain(err)
		}
	}
	s.state.Store(next)
	if s.deliver == nil || next.place == old.place {
		return err
	}
	s.deliver(nil)
	if next.inner != nil {
		return next.inner.Start(s.deliver)
	}
	return err
}

func (s *slot) Start(deliver func([]radio.Frame)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.state.Load()
	if s.deliver != nil || s.closed.Load() {
		return fmt.Errorf("radio %s can be started only once", now.name)
	}
	s.deliver = deliver
	if now.inner != nil {
		return now.inner.Start(deliver)
	}
	return nil
}

func (s *slot) Send(frames []radio.Frame) error {
	now := s.state.Load()
	switch {
	case s.closed.Load():
		return fmt.Errorf("radio %s: %w", now.name, net.ErrClosed)
	case now.inner == nil:
		return nil
	}
	if err := now.inner.Send(frames); err != nil && s.state.Load() == now {
		return err
	}
	return nil
}

func (s *slot) Close() (err error) {
	s.mu.Lock()
	wasClosed := s.closed.Swap(true)
	if inner := s.state.Load().inner; inner != nil {
		err = inner.Close()
	}
	s.mu.Unlock()
	if !wasClosed {
		s.follower.release()
	}
	return err
}
