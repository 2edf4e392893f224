// Package radio defines what carries frames. A radio knows nothing of what a
// frame holds.
//
// A program gives a node radios of its own in actors.Options.Radios. It can
// implement [Radio], or open a [Spec] with one of the drivers in the folders
// below: udp, ether, tcp and kiss. Packages fault and private wrap any Radio.
//
// To implement a radio, an application needs [Radio], [Frame], [Info], [Addr] and
// [Broadcast]. To open one, it needs [ParseSpec], and [WallClock] to wrap one with
// faults. The other names are plumbing between the drivers and the node, which
// stays exported for compatibility.
package radio

import "time"

// An Addr is where a neighbor can be reached on one radio. Only that radio
// reads it; it is printable and comparable.
type Addr string

// Broadcast addresses everyone in range.
const Broadcast Addr = ""

// A Frame is one transmission. The node may keep the Data of a frame that it
// receives, and nobody changes it. The Data of a frame that is sent is reused
// once Send has returned.
type Frame struct {
	// Data is from one byte to the radio's MTU.
	Data []byte
	// Peer is the destination of a frame that is sent, and the unicast address
	// of the origin of one that is received.
	Peer Addr
	// Unicast is set on a received frame that was sent to this node alone.
	Unicast bool
	// At is when a received frame arrived, as near to the hardware as the driver
	// can tell. Senders find the rate of the air from it.
	At time.Time
}

// Info describes a radio. MTU, Unicast, Rate, Overhead and Copies never change.
type Info struct {
	Name    string // as in a spec: udp:wlan0
	MTU     int    // the largest Frame.Data
	Unicast bool   // whether Send heeds Frame.Peer
	Rate    int64  // a cap on sending, in bytes a second; 0 if there is none
	Buffer  int    // bytes of full frames that can wait unread before some are lost; 0 if unknown
	Drops   uint64 // frames lost so far because that buffer was full

	// Overhead is the bytes that each frame takes of Rate beside its Data.
	Overhead int
	// Copies is set if a broadcast is a copy for each neighbor, and so saves nothing.
	Copies bool
	// Refused counts the frames that a private radio dropped as outsiders' or replays.
	Refused uint64
	// Down says why the radio is off the air, and is empty while it is on.
	// Meanwhile Send drops frames without an error.
	Down string
}

// FrameTime returns how long a full frame takes at Rate, or 0 if there is no cap.
func (i Info) FrameTime() time.Duration {
	if i.Rate <= 0 {
		return 0
	}
	return time.Duration(int64(i.MTU+i.Overhead) * int64(time.Second) / i.Rate)
}

// A Radio carries frames, and may lose, repeat or reorder them.
type Radio interface {
	// Info may be called at any time, from any goroutine, and is cheap.
	Info() Info
	// Start begins to receive. deliver gets batches, one call at a time; it is
	// quick, and owns the slice. A radio may hear its own broadcasts. An empty
	// batch says that Info's Down may have changed.
	Start(deliver func([]Frame)) error
	// Send puts frames on the air in order, one call at a time. It may block
	// briefly. An error means that some were lost; the radio stays usable.
	Send(frames []Frame) error
	// Close stops the radio. deliver is not called once it has returned.
	Close() error
}

// A Clock is real or virtual time.
type Clock interface {
	// Now returns the current time.
	Now() time.Time
	// AfterFunc calls f after d, unless stop is called first.
	AfterFunc(d time.Duration, f func()) (stop func())
}

// WallClock is the real Clock.
type WallClock struct{}

// Now implements Clock.
func (WallClock) Now() time.Time { return time.Now() }

// AfterFunc implements Clock.
func (WallClock) AfterFunc(d time.Duration, f func()) (stop func()) {
	t := time.AfterFunc(d, f)
	return func() { t.Stop() }
}
