package driverkit

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/passby-net/passby/radio"
)

// SendPatience bounds one Send's wait for room. Frames that await an ARP reply,
// or a stalled reader, can hold that room for seconds.
const SendPatience = 20 * time.Millisecond

// ErrNoRoom is the cause of a Loss when SendPatience has run out.
var ErrNoRoom = errors.New("the system's send queue is full")

// A Loss is what one Send could not hand on.
type Loss struct {
	Frames int
	Cause  error // the first
}

// Add counts frames as lost.
func (l *Loss) Add(frames int, cause error) {
	l.Frames += frames
	l.Cause = cmp.Or(l.Cause, cause)
}

// CheckSize says why a radio with that MTU cannot carry f.
func CheckSize(f radio.Frame, mtu int) error {
	if len(f.Data) == 0 || len(f.Data) > mtu {
		return fmt.Errorf("a frame holds 1 to %d bytes, not %d", mtu, len(f.Data))
	}
	return nil
}
