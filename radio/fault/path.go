package fault

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/passby-net/passby/radio"
)

const (
	defaultQueue = 256
	reorderHold  = 10 * time.Millisecond
)

// A path decides the fate of each frame on its way to one receiver.
type path struct {
	Spec
	random     *rand.Rand
	isFaded    bool
	departures []time.Time // of the frames at the bottleneck
	lastAt     time.Time
}

func newPath(spec Spec) *path {
	p := &path{Spec: spec, random: rand.New(rand.NewPCG(spec.Seed, 0))}
	p.isFaded = p.happens(spec.Loss)
	return p
}

func (s Spec) inContact(at time.Time) bool {
	return s.Off == 0 || at.Sub(at.Truncate(s.On+s.Off)) < s.On
}

// carry returns f as it arrives, and how many times it does.
func (p *path) carry(f radio.Frame) (radio.Frame, int) {
	// A frame that is lost has still used the bottleneck, as it would use real air.
	if !p.inContact(f.At) || !p.passBottleneck(&f) || p.loses() {
		return f, 0
	}
	f.At = f.At.Add(p.Delay + p.upTo(p.Jitter))
	if f.At.Before(p.lastAt) {
		f.At = p.lastAt
	}
	p.lastAt = f.At
	if p.happens(p.Reorder) {
		f.At = f.At.Add(p.upTo(reorderHold))
	}
	if len(f.Data) > 0 && p.happens(p.Corrupt) {
		f.Data = bytes.Clone(f.Data) // other receivers may share the original
		bit := p.random.IntN(8 * len(f.Data))
		f.Data[bit/8] ^= 1 << (bit % 8)
	}
	if p.happens(p.Duplicate) {
		return f, 2
	}
	return f, 1
}

// passBottleneck moves f.At to when f has passed, or reports that the queue is full.
func (p *path) passBottleneck(f *radio.Frame) bool {
	if p.Rate == 0 {
		return true
	}
	for len(p.departures) > 0 && !p.departures[0].After(f.At) {
		p.departures = p.departures[1:]
	}
	waiting := len(p.departures)
	if waiting >= cmp.Or(p.Queue, defaultQueue) {
		return false
	}
	if waiting > 0 {
		f.At = p.departures[waiting-1]
	}
	f.At = f.At.Add(time.Duration(int64(len(f.Data)) * int64(time.Second) / p.Rate))
	p.departures = append(p.departures, f.At)
	return true
}

// loses is a Gilbert-Elliott chain whose bad state loses every frame and whose
// good state none. It steps with each frame, and is bad for the share Loss.
func (p *path) loses() bool {
	switch {
	case p.Burst == 0:
		return p.happens(p.Loss)
	case p.isFaded:
		p.isFaded = !p.happens(1 / p.Burst)
	default:
		p.isFaded = p.happens(p.Loss / (1 - p.Loss) / p.Burst)
	}
	return p.isFaded
}

func (p *path) happens(chance float64) bool { return chance > 0 && p.random.Float64() < chance }

func (p *path) upTo(most time.Duration) time.Duration {
	if most <= 0 {
		return 0
	}
	return time.Duration(p.random.Int64N(int64(most)) + 1)
}
