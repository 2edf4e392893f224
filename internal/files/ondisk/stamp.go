package ondisk

import (
	"context"
	"io"
	"io/fs"
	"time"

	"github.com/passby-net/passby/messages"
)

// A Stamp is what the disk says of a file without reading it.
type Stamp struct {
	Size     int64
	Modified int64
	Changed  int64 // ctime, which betrays an edit that put the time back; 0 where there is none
	Mode     fs.FileMode
}

// StampOf returns the stamp of a file.
func StampOf(info fs.FileInfo) Stamp {
	return Stamp{info.Size(), info.ModTime().UnixNano(), changeTime(info), info.Mode()}
}

// Settled reports whether any edit since start is sure to have changed s. Disks
// keep time in ticks, and a second edit within one tick leaves no trace.
func (s Stamp) Settled(start, now time.Time) bool {
	for _, nanos := range []int64{s.Modified, s.Changed} {
		tick := 50 * time.Millisecond
		if nanos%int64(time.Second) == 0 {
			tick += 2 * time.Second // FAT's
		}
		if at := time.Unix(0, nanos); at.After(start.Add(-tick)) && at.Before(now.Add(tick)) {
			return false
		}
	}
	return true
}

// Executable reports whether the owner may run a file.
func Executable(mode fs.FileMode) bool { return mode&0o100 != 0 }

// Hash returns the content of r without storing it.
func Hash(ctx context.Context, r io.Reader, size int64, chunkSize int) (messages.Content, error) {
	buffer := make([]byte, min(size, int64(chunkSize)))
	next := func(n int) ([]byte, error) {
		_, err := io.ReadFull(r, buffer[:n])
		return buffer[:n], err
	}
	return messages.BuildTree(size, chunkSize, next, func(messages.ChunkIndex, []byte) error { return ctx.Err() })
}
