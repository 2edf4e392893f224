package drivers

import (
	"bytes"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/passby-net/passby/internal/base/linkstate"
	"github.com/passby-net/passby/radio"
)

const (
	// A call goes out at most this often, and only along with other frames, so
	// that it never wakes a radio that a long beacon interval lets sleep.
	callTime        = time.Second
	standbyCallTime = 3 * time.Second
	// awakeTime outlasts many lost calls.
	awakeTime = 20 * time.Second
)

// callMark begins every call, and none of the node's own frames.
// The caller's IPv4 address and prefix length follow, if it has one.
var callMark = []byte("\x00passby4")

// A standby keeps an interface's IPv6 radio off the air while IPv4 reaches
// every neighbor, so that nothing is sent twice. To find out, each node now
// and then calls out its IPv4 address over IPv6; a call from outside its own
// subnet wakes it for a while.
type standby struct {
	radio.Radio
	subnet func() netip.Prefix // invalid without IPv4, and then the radio is always awake

	sending  sync.Mutex   // the IPv4 twin's calls come from another goroutine
	calledAt atomic.Int64 // since start
	start    time.Time

	mu      sync.Mutex // held while delivering, which makes that one call at a time
	deliver func([]radio.Frame)
	awake   atomic.Bool
	sleep   *time.Timer
}

func newStandby(r radio.Radio, subnet func() netip.Prefix) *standby {
	return &standby{Radio: r, subnet: subnet, start: time.Now().Add(-standbyCallTime)}
}

func (s *standby) isAwake() bool { return s.awake.Load() || !s.subnet().IsValid() }

func (s *standby) Info() radio.Info {
	info := s.Radio.Info()
	if info.Down == "" && !s.isAwake() {
		info.Down = linkstate.Standby
	}
	return info
}

func (s *standby) Start(deliver func([]radio.Frame)) error {
	s.mu.Lock()
	s.deliver = deliver
	s.mu.Unlock()
	return s.Radio.Start(func(frames []radio.Frame) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if len(frames) == 0 {
			s.calledAt.Store(0)
			deliver(nil)
		} else if frames = slices.DeleteFunc(frames, s.takeCall); len(frames) > 0 && s.isAwake() {
			deliver(frames)
		}
	})
}

// takeCall reports whether f is a call, and heeds it.
func (s *standby) takeCall(f radio.Frame) bool {
	rest, isCall := bytes.CutPrefix(f.Data, callMark)
	var theirs netip.Prefix
	if !isCall || s.deliver == nil || theirs.UnmarshalBinary(rest) != nil {
		return isCall
	}
	if ours := s.subnet(); ours.IsValid() && ours.Masked() == theirs.Masked() {
		return true
	}
	if s.sleep == nil {
		s.sleep = time.AfterFunc(awakeTime, s.fallAsleep)
	}
	s.sleep.Reset(awakeTime)
	if !s.awake.Swap(true) {
		s.calledAt.Store(0) // the caller may be on standby too
		s.deliver(nil)
	}
	return true
}

func (s *standby) fallAsleep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.awake.Store(false)
	if s.deliver != nil {
		s.deliver(nil)
	}
}

func (s *standby) Send(frames []radio.Frame) error {
	if !s.isAwake() {
		return nil
	}
	s.call(callTime)
	s.sending.Lock()
	defer s.sending.Unlock()
	return s.Radio.Send(frames)
}

func (s *standby) call(every time.Duration) {
	now := int64(time.Since(s.start))
	if now-s.calledAt.Load() < int64(every) {
		return
	}
	s.calledAt.Store(now)
	data, _ := s.subnet().AppendBinary(slices.Clone(callMark)) // never fails
	s.sending.Lock()
	defer s.sending.Unlock()
	_ = s.Radio.Send([]radio.Frame{{Data: data}}) // there will be another
}

func (s *standby) Close() error {
	s.mu.Lock()
	s.deliver = nil
	if s.sleep != nil {
		s.sleep.Stop()
	}
	s.mu.Unlock()
	return s.Radio.Close()
}

// A caller is the IPv4 twin of a standby.
type caller struct {
	radio.Radio
	twin *standby
}

func (c caller) Send(frames []radio.Frame) error {
	defer c.twin.call(standbyCallTime)
	return c.Radio.Send(frames)
}
