package storage

import (
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

var errBadBlob = errors.New("a file of chunks is missing or fails its checksum")

const blobFooter = 38

// checkingFS finds damage to blob files before pebble does. Pebble panics on one
// that is missing or has a bad footer, and on a bad block it tries every bit in
// turn, which takes seconds for a chunk.
type checkingFS struct{ vfs.FS }

func (c checkingFS) Open(name string, options ...vfs.OpenOption) (vfs.File, error) {
	f, err := c.FS.Open(name, options...)
	switch {
	case !strings.HasSuffix(name, blobExt):
		return f, err
	case isLost(err):
		return nil, fmt.Errorf("%s: %w", name, errBadBlob)
	case err != nil:
		return nil, err
	}
	info, err := f.Stat()
	if err == nil && info.Size() < blobFooter {
		err = fmt.Errorf("%s: %w", name, errBadBlob)
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return checkedBlob{f, name, info.Size()}, nil
}

type checkedBlob struct {
	vfs.File
	name string
	size int64
}

// ReadAt relies on pebble reading one block at a time, or the footer.
func (b checkedBlob) ReadAt(p []byte, offset int64) (int, error) {
	n, err := b.File.ReadAt(p, offset)
	if n < len(p) || n < crc32.Size {
		return n, err
	}
	data, sum := p[:n-crc32.Size], p[n-crc32.Size:]
	if offset+int64(n) == b.size {
		sum, data = p[:crc32.Size], p[crc32.Size:]
	}
	if !sumAt(sum, crc32.Checksum(data, castagnoli)) {
		return 0, fmt.Errorf("%s at byte %d: %w", b.name, offset, errBadBlob)
	}
	return n, err
}

// checkBlobs finds blob files that were gone before pebble was opened. It would
// not even ask checkingFS for those.
func (p site) checkBlobs(db *pebble.DB, readOnly bool) error {
	if !readOnly {
		db.TestOnlyWaitForCleaning() // or files that are no longer used would count
	}
	names, err := p.fs.List(p.dir)
	names = slices.DeleteFunc(names, func(name string) bool { return !strings.HasSuffix(name, blobExt) })
	if err == nil && uint64(len(names)) < db.Metrics().BlobFiles.LiveCount {
		return errBadBlob
	}
	return err
}
