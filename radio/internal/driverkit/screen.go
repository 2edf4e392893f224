package driverkit

import "github.com/passby-net/passby/radio"

// A screener is a radio that strangers can connect to, or a wrapper of one.
type screener interface {
	Screen(admit func(frame []byte) bool)
}

// Screen makes r, if it takes connections, hang up on those whose first frame
// admit refuses. It is called before Start.
func Screen(r radio.Radio, admit func(frame []byte) bool) {
	if s, ok := r.(screener); ok {
		s.Screen(admit)
	}
}
