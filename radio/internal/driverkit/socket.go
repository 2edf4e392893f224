package driverkit

import "github.com/passby-net/passby/radio"

// WantBuffer is the size asked for each of a socket's two buffers; the system may grant less.
const WantBuffer = 4 << 20

// maxNames bounds the memory that forged origins can take. A full table is
// emptied, which costs each real neighbor one allocation.
const maxNames = 4096

// Names holds the Addr of each origin, which saves an allocation for each frame.
type Names[Origin comparable] map[Origin]radio.Addr

// Of returns the Addr of from, which spell makes if it is new.
func (n Names[Origin]) Of(from Origin, spell func(Origin) string) radio.Addr {
	name, ok := n[from]
	if !ok {
		if len(n) >= maxNames {
			clear(n)
		}
		name = radio.Addr(spell(from))
		n[from] = name
	}
	return name
}
