package publish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"runtime"

	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
)

// A fileError concerns one file, and lets the run go on.
type fileError struct{ error }

var errChanging = fileError{errors.New("it keeps changing while it is read; publish again when it is at rest")}

func unreadable(err error) error {
	return fileError{fmt.Errorf("cannot read it: %w", ondisk.Cause(err))}
}

// A snapshot reads a file as it stood when it was opened. Reading fails with
// errChanging if the file changes in any other way than by growing.
type snapshot struct {
	ctx      context.Context
	file     *os.File
	info     fs.FileInfo
	size     int64 // how much of the file to read
	progress func(bytes int)
	offset   int64
	sample   uint32 // of both ends, as they were
	grown    bool
}

func openSnapshot(ctx context.Context, path string, progress func(bytes int)) (*snapshot, error) {
	f, err := os.OpenFile(path, os.O_RDONLY|ondisk.OpenWithoutWaiting|ondisk.OpenWithoutFollowing, 0)
	if err != nil {
		return nil, unreadable(err)
	}
	s := &snapshot{ctx: ctx, file: f, progress: progress}
	if err := s.begin(); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// begin takes the file's size and a sample that belong together. Of a file that
// changes at every try, the last pair has to do.
func (s *snapshot) begin() error {
	const tries = 8
	for range tries {
		info, err := s.file.Stat()
		switch {
		case err != nil:
			return unreadable(err)
		case !info.Mode().IsRegular():
			return errChanging
		case s.info != nil && ondisk.StampOf(info) == ondisk.StampOf(s.info):
			return nil
		}
		s.info, s.size, s.sample = info, info.Size(), sampleOf(s.file, info.Size())
	}
	return nil
}

func (s *snapshot) close() { _ = s.file.Close() } // nothing was written

// Read looks at the file after each read, so that an import fails before it is complete.
func (s *snapshot) Read(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := s.file.ReadAt(p, s.offset)
	s.offset += int64(n)
	s.progress(n)
	if errors.Is(err, io.EOF) {
		return 0, errChanging
	} else if err != nil {
		return 0, unreadable(err)
	}
	if err := s.look(); err != nil {
		return 0, err
	}
	return n, nil
}

func (s *snapshot) look() error {
	// An append sets the file's time just before its size, so one look may fall between the two.
	for range 2 {
		now, err := s.file.Stat()
		switch {
		case err != nil:
			return unreadable(err)
		case ondisk.StampOf(now) == ondisk.StampOf(s.info):
			return nil
		case now.Size() > s.info.Size():
			if !s.grown && sampleOf(s.file, s.info.Size()) != s.sample { // it was rewritten, and is longer
				return errChanging
			}
			s.grown = true
			return nil
		case ondisk.IsUnlinked(now) && now.Size() == s.info.Size() && now.ModTime().Equal(s.info.ModTime()):
			return nil // another file has taken its name, and these bytes are as they were
		}
		runtime.Gosched()
	}
	return errChanging
}

// hash returns the content of the snapshot without storing it.
func (s *snapshot) hash(chunkSize int) (messages.Content, error) {
	s.offset = 0
	return ondisk.Hash(s.ctx, s, s.size, chunkSize)
}

// store makes sure that the store has the snapshot whole. likely, if it is not
// zero, is a content that the store has and the file probably still is.
func (s *snapshot) store(p *Publisher, chunkSize int, likely messages.Content) (messages.Content, error) {
	if likely != (messages.Content{}) {
		if c, err := s.hash(chunkSize); err != nil || c == likely {
			return c, err
		}
	}
	s.offset = 0
	c, err := p.Import(s, s.size, chunkSize)
	if err != nil || !s.grown {
		return c, err
	}
	// The file has grown. If what was read is still there, it was only appended to.
	again, err := s.hash(chunkSize)
	if err == nil && again != c {
		err = errChanging
	}
	if err != nil {
		_ = p.store.Discard([]messages.ContentTag{c.Tag()}) // what stays is reclaimed later
	}
	return c, err
}
