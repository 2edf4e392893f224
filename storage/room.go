package storage

import "math"

// Chunks and blocks leave a reserve of the disk to the records. Deleting is a
// write too, so a store that had filled its disk could otherwise never shrink.
const (
	mostReserve  = 64 << 20
	reserveShare = 8 // of a small disk, an eighth
	// The disk is asked again after lookEvery bytes, since others write to it too.
	lookEvery = 1 << 20
)

// room is a disk's account of the free space. It is guarded by disk.writing.
type room struct {
	credit     int64 // bytes that may be written before the next look
	recent     int   // bytes in the flush that began last
	useReserve bool
}

// freeSpace returns the bytes free beyond the reserve, and the reserve. A disk
// that does not say is taken to have room.
func (p site) freeSpace() (free, reserve int64) {
	usage, err := p.fs.GetDiskUsage(p.dir)
	if err != nil || usage.TotalBytes == 0 {
		return mostReserve, 0
	}
	reserve = min(int64(usage.TotalBytes/reserveShare), mostReserve)
	return int64(usage.AvailBytes) - reserve, reserve
}

// Room returns about how many more bytes of chunks the store can take, counting
// those that Reclaim would free for them. Without a known limit it is math.MaxInt64.
func (s *Store) Room() int64 {
	if s.disk == nil {
		return math.MaxInt64
	}
	free, reserve := s.disk.freeSpace()
	if reserve == 0 {
		return math.MaxInt64
	}
	return max(free+max(s.reclaimable.Load(), 0), 0)
}

// admit takes room for chunks or blocks.
func (d *disk) admit(size int) error {
	if size == 0 || d.room.useReserve {
		return nil
	}
	if d.room.credit < int64(size) {
		free, _ := d.freeSpace()
		select {
		case <-d.flushed:
		default:
			free -= int64(d.room.recent)
		}
		d.room.credit = min(free-int64(d.unflushed), int64(size)+lookEvery)
	}
	if d.room.credit < int64(size) {
		return ErrFull
	}
	d.room.credit -= int64(size)
	return nil
}

func (p site) roomToReopen() bool {
	free, reserve := p.freeSpace()
	return free >= -reserve*3/4
}

// nearlyFull reports whether chunks are about to be refused, or are already.
func (s *Store) nearlyFull() bool {
	if s.disk == nil {
		return false
	}
	free, reserve := s.disk.freeSpace()
	return free < reserve
}
