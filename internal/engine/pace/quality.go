package pace

import (
	"math/bits"
)

// Quality is the share of a neighbor's last 32 beacons that were heard.
type Quality struct {
	heard uint32
	span  int
	last  uint8
}

// Add records a beacon by its number.
func (q *Quality) Add(number uint8) {
	step := int(number - q.last)
	if q.span == 0 {
		step = 1
	}
	q.heard, q.span, q.last = q.heard<<step|1, min(q.span+step, 32), number
}

// Share returns the share heard, or 0 before the first.
func (q *Quality) Share() float64 {
	return float64(bits.OnesCount32(q.heard)) / float64(max(q.span, 1))
}
