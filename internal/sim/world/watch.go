package world

import (
	"slices"

	"github.com/passby-net/passby/messages"
)

// Watch calls see with every well-formed frame from now on, whether or not any
// host hears it. Earlier watchers are called first. Setting Tap ends all watching.
func (c *Channel) Watch(see func(Transmission, messages.Frame)) {
	earlier := c.Tap
	c.Tap = func(tx Transmission) {
		if earlier != nil {
			earlier(tx)
		}
		if frame, err := messages.ParseFrame(tx.Data); err == nil {
			see(tx, frame)
		}
	}
}

// Has reports whether a frame holds a message of the type M.
func Has[M messages.Message](f messages.Frame) bool {
	return slices.ContainsFunc(f.Messages, func(m messages.Message) bool { _, ok := m.(M); return ok })
}
