//go:build !linux

package netif

import "errors"

func subscribe() (changed <-chan struct{}, stop func()) { return nil, func() {} }

func portIndexes() map[int]bool { return nil }

// CheckRaw says why this process cannot open an ether radio on any interface.
func CheckRaw() error {
	return errors.New("raw Ethernet needs Linux: use udp:IFACE, which needs no address set up either")
}
