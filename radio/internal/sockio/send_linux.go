package sockio

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Header is the kernel's struct mmsghdr.
type Header struct {
	unix.Msghdr
	Length uint32
}

// Send returns how many messages went. With an error, that number means nothing.
func Send(fd int, messages []Header) (int, unix.Errno) {
	n, _, errno := unix.Syscall6(unix.SYS_SENDMMSG, uintptr(fd), uintptr(unsafe.Pointer(&messages[0])), uintptr(len(messages)), 0, 0, 0)
	return int(n), errno
}

// AwaitRoom waits for room to send, and reports false if the deadline had already passed.
func AwaitRoom(fd int, deadline time.Time) bool {
	left := time.Until(deadline)
	if left > 0 {
		timeout := unix.NsecToTimespec(left.Nanoseconds())
		_, _ = unix.Ppoll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}, &timeout, nil) // the next Send tells
	}
	return left > 0
}
