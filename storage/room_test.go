package storage

import (
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// halfFull is a disk whose free space never changes.
type halfFull struct{ vfs.FS }

func (halfFull) GetDiskUsage(string) (vfs.DiskUsage, error) {
	return vfs.DiskUsage{AvailBytes: 1 << 29, UsedBytes: 1 << 29, TotalBytes: 1 << 30}, nil
}

func TestRoomCountsAnOrphanBeforeReclaimHasSeenIt(t *testing.T) {
	s := must(openOn(halfFull{vfs.NewMem()}, ""))
	defer func() { is(t, s.Close(), nil) }()
	x, free := small(1, 10), s.Room()
	orphan(s, x, "a")
	equal(t, "room with an orphan", s.Room(), free+x.Size)
	must(s.Accept(x.as("b", 1), true))
	equal(t, "room once it is taken up", s.Room(), free)
	must(s.Accept(tombstone("b", 2), true))
	equal(t, "freed", reclaimAll(s), x.Size)
	equal(t, "room once it is reclaimed", s.Room(), free)
}
