package spread

import (
	"github.com/passby-net/passby/internal/sim/slotmodel"
)

// slots is the contact engine.
type slots struct {
	*run
	model *slotmodel.Engine
	kept  int64 // bytes
}

func newSlots(r *run) *slots {
	e := &slots{run: r}
	e.model = slotmodel.New(slotmodel.Setup{Scenario: r.Scenario, Nodes: len(r.nodes), Rand: r.stream(engineStream), Loss: e.loss, Passed: e.passed})
	for node, chunk := range r.roles.given {
		e.model.Give(node, chunk)
	}
	for i := range r.roles.corrupters {
		e.model.Corrupt(r.roles.holders + i)
	}
	return e
}

func (e *slots) loss(a, b int32, t float64) float64 {
	return 1 - (1-e.Faults.Loss)*(1-e.fading(a, b, t))
}

func (e *slots) passed(s slotmodel.Slot) {
	size := min(int64(e.ChunkSize), e.Size-int64(s.Chunk)*int64(e.ChunkSize))
	e.Frames++
	e.Bytes += size + int64(e.Header)
	e.Airtime += s.End - s.Start
	if s.Wrong {
		e.WrongChunks++
		return
	}
	e.kept += size
	e.used(s.End - s.Start)
	if s.Wait >= 0 {
		e.startedUp(s.Wait)
	}
	e.gain(s.Start, s.End, s.To, s.Chunk)
}

func (e *slots) advance(t float64) { e.model.Advance(t) }

func (e *slots) link(a, b int32, up bool) {
	switch {
	case e.deaf(a, b) || e.deaf(b, a): // they cannot learn what the other lacks
	case up:
		e.model.Meet(a, b)
	default:
		e.model.Part(a, b)
	}
}

func (e *slots) power(node int32, on bool) error {
	if on {
		e.model.Forget(node)
	}
	return nil
}

func (e *slots) close() { e.FrameEfficiency = ratio(e.kept, e.Bytes) }
