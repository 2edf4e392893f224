package pace

import "time"

// rttWitnesses is how many later samples it takes to discard a least sample that is far below them
// all.
const rttWitnesses = 8

// minRTT is the least round-trip time seen. A sample rests on what a receiver
// says, so one that lies far below all the others is dropped.
type minRTT struct {
	least, second time.Duration // 0: unknown
	samples       int           // since least
}

// add takes in a sample. queued is the most delay that the sender's own queue adds to the first few
// samples.
func (m *minRTT) add(sample, queued time.Duration) {
	switch {
	case m.least == 0 || sample < m.least:
		*m = minRTT{least: sample, second: m.least}
		return
	case m.second == 0 || sample < m.second:
		m.second = sample
	}
	m.samples++
	if m.samples >= rttWitnesses && m.second > max(4*m.least, m.least+queued) {
		*m = minRTT{least: m.second}
	}
}
