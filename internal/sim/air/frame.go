package air

import "time"

const (
	// Everyone is the destination of a broadcast.
	Everyone = -1
	// AccessPoint stands for the access point where a station's number would.
	AccessPoint = -2
)

// A Frame is what one station sends to another, or to Everyone.
type Frame struct {
	From, To int
	Data     []byte
	Port     int // is the caller's, to tell kinds of traffic apart
	Size     int // on the air, with all headers
	// Airtime is set once it has been sent, and covers all its tries and hops.
	Airtime time.Duration
}

// A Ledger counts what was put on the air. A frame's airtime and its drop at the
// access point count against the station that it came from.
type Ledger struct {
	Unicasts   int     `json:"unicasts"`
	Broadcasts int     `json:"broadcasts"`
	Bytes      int64   `json:"bytes"`
	Airtime    float64 `json:"airtime_s"`
	QueueDrops int     `json:"queue_drops"` // for want of room, or for age
}

// count enters a frame that has left its station.
func (l *Ledger) count(f *Frame) {
	if f.To == Everyone {
		l.Broadcasts++
	} else {
		l.Unicasts++
	}
	l.Bytes += int64(f.Size)
}

// Total adds ledgers up.
func Total(ledgers []Ledger) (sum Ledger) {
	for _, l := range ledgers {
		sum.Unicasts += l.Unicasts
		sum.Broadcasts += l.Broadcasts
		sum.Bytes += l.Bytes
		sum.Airtime += l.Airtime
		sum.QueueDrops += l.QueueDrops
	}
	return sum
}
