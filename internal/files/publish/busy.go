package publish

import (
	"hash/crc32"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
)

const (
	// busyQuiets is how many quiet times pass between versions of a file that never rests.
	busyQuiets = 5
	// readShare stretches that for a large file, so that reading it takes at most a tenth of the time.
	readShare = 10
	// A busy machine makes any read slow, so the stretch is at most a second for each
	// bytesPerSecond of the file, as long as reading takes at most half of the time.
	bytesPerSecond = 10 << 20
	// sampleSize bytes at each end of a file tell an append from a rewrite.
	sampleSize = 4 << 10
)

// busyFiles follows the files of a watch that are being written. Such a file is
// left alone for a while, since it may be half done. If it does not come to
// rest, it is published at intervals, at moments when it is known to be in one
// piece: it is only appended to, or no program has it open for writing.
type busyFiles struct {
	quiet time.Duration
	files map[messages.FileID]*busyFile
}

type busyFile struct {
	since    time.Time // when it was last published, or first found busy
	interval time.Duration
	info     fs.FileInfo
	sample   uint32
	// appendingSince is when it was last seen to change in another way.
	appendingSince time.Time
	grown          bool // since then
	replaced       bool // by another file, between the last two looks
	resting        bool
	seen           bool // in this run
}

// mayRead reports whether a changed file is to be read now.
func (b *busyFiles) mayRead(now time.Time, id messages.FileID, path string, info fs.FileInfo) bool {
	f, resting := b.files[id], now.Sub(info.ModTime()).Abs() >= b.quiet
	if f == nil {
		f = &busyFile{since: now, appendingSince: now, interval: busyQuiets * b.quiet}
		b.files[id] = f
	}
	f.seen, f.resting = true, resting
	if resting {
		return true
	}
	if now.Before(f.since) { // the clock was set back
		f.since, f.appendingSince = now, now
	}
	file, err := os.OpenFile(path, os.O_RDONLY|ondisk.OpenWithoutWaiting|ondisk.OpenWithoutFollowing, 0)
	if err != nil {
		return true // the read reports why
	}
	defer func() { _ = file.Close() }()
	f.look(now, file, info)
	return now.Sub(f.since) >= f.interval && (f.isLog(now, b.quiet) || f.isClosed(file))
}

// look compares the file with the last look at it.
func (f *busyFile) look(now time.Time, file *os.File, info fs.FileInfo) {
	if f.info != nil {
		f.replaced = !os.SameFile(f.info, info)
		continues := f.continues(file, info)
		switch {
		case !continues && f.wasRotated(file.Name()):
			f.grown = true
		case !continues, info.Size() == f.info.Size() && !info.ModTime().Equal(f.info.ModTime()):
			f.appendingSince, f.grown = now, false
		case info.Size() > f.info.Size():
			f.grown = true
		}
	}
	f.info, f.sample = info, sampleOf(file, info.Size())
}

// continues reports whether a file begins with the bytes that it had at the last look, as far as the samples show.
func (f *busyFile) continues(file *os.File, info fs.FileInfo) bool {
	return os.SameFile(f.info, info) && info.Size() >= f.info.Size() && sampleOf(file, f.info.Size()) == f.sample
}

// wasRotated reports whether the file was growing, and the bytes of the last look now stand
// beside it under a like name, as "app.log" leaves them in "app.log.1" or "app-0412.log".
func (f *busyFile) wasRotated(path string) bool {
	folder, name := filepath.Split(path)
	siblings, _ := os.ReadDir(folder) // if it fails, the file is not taken for a log
	return slices.ContainsFunc(siblings, func(sibling fs.DirEntry) bool {
		if sibling.Name() == name || !sibling.Type().IsRegular() || !strings.HasPrefix(sibling.Name(), strings.TrimSuffix(name, filepath.Ext(name))) {
			return false
		}
		old, err := os.OpenFile(filepath.Join(folder, sibling.Name()), os.O_RDONLY|ondisk.OpenWithoutWaiting|ondisk.OpenWithoutFollowing, 0)
		if err != nil {
			return false
		}
		defer func() { _ = old.Close() }()
		info, err := old.Stat()
		return err == nil && (f.grown || info.Size() > f.info.Size()) && sampleOf(old, f.info.Size()) == f.sample
	})
}

func (f *busyFile) isLog(now time.Time, quiet time.Duration) bool {
	return f.grown && now.Sub(f.appendingSince) >= busyQuiets*quiet
}

// isClosed reports whether the file's writer is done with it. Where the system
// does not say, that is believed of a file that was replaced as a whole.
func (f *busyFile) isClosed(file *os.File) bool {
	open, known := ondisk.IsOpenForWriting(file)
	return known && !open || !known && f.replaced
}

// stillHolds reports whether what mayRead found is true of the file as it has now been opened.
func (b *busyFiles) stillHolds(id messages.FileID, s *snapshot) bool {
	f := b.files[id]
	if f.resting {
		return true
	}
	return f.info != nil && f.grown && f.continues(s.file, s.info) || f.isClosed(s.file)
}

// wasRead notes a try at reading a file.
func (b *busyFiles) wasRead(start, end time.Time, id messages.FileID, size int64, inOnePiece bool) {
	f, took := b.files[id], end.Sub(start)
	stretched := min(readShare*took, time.Duration(size/bytesPerSecond)*time.Second)
	f.interval = max(busyQuiets*b.quiet, stretched, 2*took)
	if inOnePiece {
		f.since, f.seen = start, !f.resting
	}
}

// isOverdue reports whether a file has been left for twice its interval.
func (b *busyFiles) isOverdue(now time.Time, id messages.FileID) bool {
	f := b.files[id]
	return now.Sub(f.since) >= 2*f.interval
}

// endRun forgets the files that have come to rest or gone, and reports whether any are left.
func (b *busyFiles) endRun() bool {
	maps.DeleteFunc(b.files, func(_ messages.FileID, f *busyFile) bool { return !f.seen })
	for _, f := range b.files {
		f.seen = false
	}
	return len(b.files) > 0
}

// sampleOf sums up both ends of a file's first size bytes.
func sampleOf(file *os.File, size int64) uint32 {
	sum, n := crc32.NewIEEE(), min(size, sampleSize)
	// A read that fails gives another sum, so the file is not taken for a log.
	_, _ = io.Copy(sum, io.MultiReader(io.NewSectionReader(file, 0, n), io.NewSectionReader(file, size-n, n)))
	return sum.Sum32()
}
