package rig

import "github.com/passby-net/passby/internal/sim/air"

// medium is the air, with who is in range of whom.
type medium struct {
	*air.Medium
	loss    float64
	inRange [][]bool
}

// newMedium returns one whose hosts are all out of range.
func newMedium(model Air, loss float64, hosts int, seed uint64) *medium {
	m := &medium{loss: loss}
	m.Medium = air.New(model, seed, func(from, to int) float64 {
		if m.inRange[from][to] {
			return m.loss
		}
		return 1
	})
	for range hosts {
		m.Join()
		m.inRange = append(m.inRange, make([]bool, hosts))
	}
	return m
}

func (m *medium) setAllInRange(inRange bool) {
	for _, row := range m.inRange {
		for to := range row {
			row[to] = inRange
		}
	}
}

// ethernet returns an Ethernet frame as the air sees it.
func ethernet(from int, frame []byte) air.Frame {
	f := air.Frame{From: from, To: air.Everyone, Data: frame, Size: len(frame)}
	if isGroupAddress := frame[0]&1 == 1; !isGroupAddress {
		f.To = int(frame[5] - 1) // a host's MAC address ends in its number plus one
	}
	return f
}
