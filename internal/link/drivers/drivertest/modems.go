package drivertest

import (
	"bufio"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

// Modems are KISS modems in range of each other. Each reads its line at Rate,
// and each of the others misses a frame with the chance Loss.
type Modems struct {
	Rate float64 // bytes a second; 0 for any
	Loss float64
	Seed uint64

	mu     sync.Mutex
	lines  []io.Writer
	random *rand.Rand
	frames [][]byte
}

// Serve is the modem on one line, until that is closed.
func (m *Modems) Serve(line io.Reader) {
	const fend = 0xC0
	var freeAt time.Time
	for in := bufio.NewReader(line); ; {
		wasBusy := in.Buffered() > 0
		frame, err := in.ReadBytes(fend)
		if err != nil {
			return
		}
		if now := time.Now(); !wasBusy && now.Sub(freeAt) > 2*time.Millisecond { // less is a late timer, not an idle line
			freeAt = now
		}
		if m.Rate > 0 {
			freeAt = freeAt.Add(time.Duration(float64(len(frame)) / m.Rate * float64(time.Second)))
		}
		if len(frame) > 1 {
			time.Sleep(time.Until(freeAt))
			m.transmit(line, append([]byte{fend}, frame...))
		}
	}
}

// Join lets line hear the others.
func (m *Modems) Join(line io.Writer) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.lines = append(m.lines, line)
}

func (m *Modems) transmit(from io.Reader, frame []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.random == nil {
		m.random = rand.New(rand.NewPCG(m.Seed, 0))
	}
	m.frames = append(m.frames, frame)
	for _, line := range m.lines {
		if reader, _ := line.(io.Reader); reader != from && m.random.Float64() >= m.Loss {
			_, _ = line.Write(frame) // one that is closed hears nothing
		}
	}
}

// Frames returns all that has been sent, as it was on the line.
func (m *Modems) Frames() [][]byte {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.frames)
}
