package udp

import (
	"net/netip"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
	"github.com/passby-net/passby/radio/internal/sockio"
)

const (
	writeSlots = 64
	// maxSegments is the most frames that every kernel with UDP_SEGMENT cuts from one message.
	maxSegments = 64
)

// A writer sends runs of frames as one message each, for the kernel or the
// network card to cut up, and many messages with one call.
type writer struct {
	fd   int
	link link
	// Some drivers refuse to cut, and only say so when asked to.
	cutsUnicast, cutsBroadcast bool

	count    int
	headers  [writeSlots]sockio.Header
	targets  [writeSlots]rawAddress
	controls [writeSlots]segmentControl
	vectors  []unix.Iovec // never grows, since headers point into it
	deadline time.Time
	lost     driverkit.Loss
}

type segmentControl struct {
	unix.Cmsghdr
	frameSize uint16
}

func newWriter(fd int, l link) *writer {
	// A kernel that does not know the option would ignore it in a message too, and join the frames.
	_, err := unix.GetsockoptInt(fd, unix.IPPROTO_UDP, unix.UDP_SEGMENT)
	return &writer{fd: fd, link: l, cutsUnicast: err == nil, cutsBroadcast: err == nil, vectors: make([]unix.Iovec, 0, 1024)}
}

func (s *linuxSockets) send(frames []radio.Frame) driverkit.Loss {
	w := s.writer
	w.deadline, w.lost = time.Time{}, driverkit.Loss{}
	for len(frames) > 0 {
		to, err := w.link.destination(frames[0])
		if err != nil {
			w.lost.Add(1, err)
			frames = frames[1:]
			continue
		}
		n := 1
		if *w.cuts(to) {
			n = runLength(frames)
		}
		if w.count == writeSlots || len(w.vectors)+n > cap(w.vectors) {
			w.flush()
		}
		w.add(frames[:n], to)
		frames = frames[n:]
	}
	w.flush()
	return w.lost
}

func (w *writer) cuts(to netip.AddrPort) *bool {
	if to == w.link.broadcast {
		return &w.cutsBroadcast
	}
	return &w.cutsUnicast
}

// runLength counts the leading frames that can be one message.
func runLength(frames []radio.Frame) int {
	size := len(frames[0].Data)
	most := min(len(frames), maxSegments, maxPayload/size)
	for n := 1; n < most; n++ {
		switch next := len(frames[n].Data); {
		case frames[n].Peer != frames[0].Peer || next > size || next == 0:
			return n
		case next < size:
			return n + 1
		}
	}
	return most
}

func (w *writer) add(frames []radio.Frame, to netip.AddrPort) {
	first := len(w.vectors)
	for _, f := range frames {
		vector := unix.Iovec{Base: &f.Data[0]}
		vector.SetLen(len(f.Data))
		w.vectors = append(w.vectors, vector)
	}
	w.targets[w.count] = toRaw(to, w.link.index)
	h := &w.headers[w.count]
	h.Msghdr = unix.Msghdr{Name: (*byte)(unsafe.Pointer(&w.targets[w.count])), Namelen: rawAddressSize, Iov: &w.vectors[first]}
	h.SetIovlen(len(frames))
	if len(frames) > 1 {
		control := &w.controls[w.count]
		control.Level, control.Type, control.frameSize = unix.IPPROTO_UDP, unix.UDP_SEGMENT, uint16(len(frames[0].Data))
		control.SetLen(unix.CmsgLen(2))
		h.Control = (*byte)(unsafe.Pointer(control))
		h.SetControllen(unix.CmsgSpace(2))
	}
	w.count++
}

// flush steps over each message that fails, so that the others still go.
func (w *writer) flush() {
	for next := 0; next < w.count; {
		sent, errno := w.write(w.headers[next:w.count])
		next += sent
		if errno == 0 {
			continue
		}
		h := &w.headers[next]
		if h.Iovlen > 1 && (errno == unix.EIO || errno == unix.EINVAL || errno == unix.EMSGSIZE) {
			if w.writeSingly(h) {
				*w.cuts(fromRaw(&w.targets[next])) = false
			}
		} else {
			w.lose(int(h.Iovlen), errno)
		}
		next++
	}
	clear(w.vectors) // lets go of the frames
	w.count, w.vectors = 0, w.vectors[:0]
}

// writeSingly reports whether the frames of a refused run all went one by one,
// in which case it was the cutting that was refused.
func (w *writer) writeSingly(h *sockio.Header) bool {
	before, vectors := w.lost.Frames, unsafe.Slice(h.Iov, h.Iovlen)
	for i := range vectors {
		single := []sockio.Header{{Msghdr: unix.Msghdr{Name: h.Name, Namelen: h.Namelen, Iov: &vectors[i], Iovlen: 1}}}
		if _, errno := w.write(single); errno != 0 {
			w.lose(1, errno)
		}
	}
	return w.lost.Frames == before
}

// write sends at least one message, or says what is wrong with the first.
func (w *writer) write(messages []sockio.Header) (int, unix.Errno) {
	for {
		n, errno := sockio.Send(w.fd, messages)
		switch {
		case errno == 0:
			return n, 0
		case errno == unix.EINTR, errno == unix.EAGAIN && w.awaitRoom():
		default:
			return 0, errno
		}
	}
}

// awaitRoom reports false once this send has used up its patience.
func (w *writer) awaitRoom() bool {
	if w.deadline.IsZero() {
		w.deadline = time.Now().Add(driverkit.SendPatience)
	}
	return sockio.AwaitRoom(w.fd, w.deadline)
}

func (w *writer) lose(frames int, errno unix.Errno) {
	if errno == unix.EAGAIN {
		w.lost.Add(frames, driverkit.ErrNoRoom)
	} else {
		w.lost.Add(frames, os.NewSyscallError("sendmmsg", errno))
	}
}
