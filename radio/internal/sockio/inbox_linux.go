package sockio

import (
	"encoding/binary"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// slotSize holds any packet: a neighbor's MTU may be larger than ours, and the
// kernel may join frames. Pages that no frame reaches take no memory.
const slotSize = 1 << 16

// An Address is the raw address of one kind of socket. An IPv6 address has room for an IPv4 one.
type Address interface {
	unix.RawSockaddrInet6 | unix.RawSockaddrLinklayer
}

// An Inbox reads one socket that Tune has prepared.
type Inbox[A Address] struct {
	fd       int
	headers  []Header
	origins  []A
	controls [][16]uint64 // words, for alignment
	slots    []byte
	packets  []Packet[A]
	lastAt   time.Time
	drops    uint32 // the kernel's count, which wraps
}

// A Packet is valid until its Inbox is read again.
type Packet[A Address] struct {
	Data []byte
	From *A
	At   time.Time
	// FrameSize is the size of each frame but the last, if the kernel has joined
	// several. Otherwise it is no less than the length of Data.
	FrameSize int
}

// NewInbox returns an Inbox that reads up to that many packets at once.
func NewInbox[A Address](fd, packets int) *Inbox[A] {
	in := &Inbox[A]{
		fd: fd, headers: make([]Header, packets), origins: make([]A, packets), controls: make([][16]uint64, packets),
		slots: make([]byte, packets*slotSize), packets: make([]Packet[A], packets),
	}
	vectors := make([]unix.Iovec, packets)
	for i := range in.headers {
		vectors[i].Base = &in.slots[i*slotSize]
		vectors[i].SetLen(slotSize)
		in.headers[i].Msghdr = unix.Msghdr{
			Name: (*byte)(unsafe.Pointer(&in.origins[i])), Iov: &vectors[i], Iovlen: 1, Control: (*byte)(unsafe.Pointer(&in.controls[i])),
		}
		in.ready(i)
	}
	return in
}

// ready restores the lengths that the kernel overwrites.
func (in *Inbox[A]) ready(slot int) {
	in.headers[slot].Namelen = uint32(unsafe.Sizeof(in.origins[slot]))
	in.headers[slot].SetControllen(int(unsafe.Sizeof(in.controls[slot])))
}

// Read takes what is waiting. It also returns how many more packets it has
// learned that the kernel dropped.
func (in *Inbox[A]) Read() (packets []Packet[A], dropped uint64) {
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(in.fd), uintptr(unsafe.Pointer(&in.headers[0])), uintptr(len(in.headers)), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 { // nothing waits, or it is an earlier frame's error, or the interface went down
		return nil, 0
	}
	now, dropsBefore := time.Now(), in.drops
	for slot := range int(n) {
		in.packets[slot] = in.packet(slot, now)
		in.ready(slot)
	}
	return in.packets[:n], uint64(in.drops - dropsBefore)
}

func (in *Inbox[A]) packet(slot int, now time.Time) Packet[A] {
	h := &in.headers[slot]
	p := Packet[A]{Data: in.slots[slot*slotSize:][:h.Length], From: &in.origins[slot], At: now, FrameSize: slotSize}
	for rest := unsafe.Slice(h.Control, h.Controllen); len(rest) >= unix.SizeofCmsghdr; {
		header, data, next, err := unix.ParseOneSocketControlMessage(rest)
		rest = next
		switch {
		case err != nil:
		case header.Level == unix.IPPROTO_UDP && header.Type == unix.UDP_GRO:
			p.FrameSize = max(int(binary.NativeEndian.Uint32(data)), 1)
		case header.Level == unix.SOL_SOCKET && header.Type == unix.SO_RXQ_OVFL:
			in.drops = binary.NativeEndian.Uint32(data)
		case header.Level == unix.SOL_SOCKET && header.Type == unix.SCM_TIMESTAMPNS:
			p.At = arrival(time.Unix((*unix.Timespec)(unsafe.Pointer(&data[0])).Unix()), in.lastAt, now)
		}
	}
	in.lastAt = p.At
	return p
}
