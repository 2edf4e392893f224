package udp

import (
	"net/netip"
	"syscall"
)

// Windows binds no broadcast address, but hands an interface's broadcasts to
// the sockets that are bound to that interface's own address.
func sharedAddress(l link) netip.AddrPort {
	return netip.AddrPortFrom(l.address.Addr(), l.broadcast.Port())
}

func sharePort(fd uintptr) error {
	return syscall.SetsockoptInt(syscall.Handle(fd), syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1)
}
