package group

import "io"

// Staging is what a download does its I/O with. passby's own simulator hands in its own.
type Staging struct {
	Key    *Key
	Uplink Uplink
	// Place calls write, and keeps the file if that succeeds.
	Place func(write func(io.Writer) error) error
	// Present, unless nil, returns an error if the file that Place kept is gone, or has another size.
	Present       func(size int64) error
	Packet, Burst int // as in Options
}
