//go:build !linux

package control

import "context"

// peerIsPassby cannot tell on this system, and gives the answer that never lists a channel.
func peerIsPassby(context.Context) bool { return false }
