package sockio

import (
	"math/bits"

	"golang.org/x/sys/unix"

	"github.com/passby-net/passby/radio/internal/driverkit"
)

// Tune asks for large buffers, times of arrival and a count of drops. A radio works without any of them.
func Tune(fd int) {
	for option, value := range map[int]int{unix.SO_RCVBUF: driverkit.WantBuffer, unix.SO_SNDBUF: driverkit.WantBuffer, unix.SO_TIMESTAMPNS: 1, unix.SO_RXQ_OVFL: 1} {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, option, value)
	}
}

// Capacity returns the bytes of full frames that can wait unread on a socket,
// or 0 if that is not known. Each has that many bytes of headers.
func Capacity(fd, mtu, headers int) int {
	limit, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF)
	if err != nil {
		return 0
	}
	// The limit counts the kernel's own memory. A frame is charged a power of two
	// that holds it with some headroom, and an sk_buff; and up to a quarter of the
	// limit stays charged for frames already read.
	const headroom, skBuff = 448, 256
	charge := 1<<bits.Len(uint(mtu+headers+headroom-1)) + skBuff
	return max(limit/4*3/charge, 1) * mtu
}
