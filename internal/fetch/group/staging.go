package group

import "io"

// Staging runs a download in passby's own simulator.
type Staging struct {
	Key    *Key
	Uplink Uplink
	// Place calls write, and keeps the file if that succeeds.
	Place         func(write func(io.Writer) error) error
	Packet, Burst int // as in Options
}
