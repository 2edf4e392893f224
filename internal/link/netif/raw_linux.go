package netif

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// CheckRaw says why this process cannot open an ether radio on any interface.
func CheckRaw() error {
	fd, err := RawSocket()
	if err != nil {
		return err
	}
	return unix.Close(fd)
}

// RawSocket returns a packet socket, which hears nothing until it is bound.
func RawSocket() (int, error) {
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if errors.Is(err, os.ErrPermission) {
		return -1, fmt.Errorf("raw Ethernet needs CAP_NET_RAW (%w): run `sudo setcap cap_net_raw+ep $(command -v passby)` once, or use udp:IFACE", err)
	}
	return fd, os.NewSyscallError("socket", err)
}
