package storage

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"iter"
	"math/bits"
	"slices"
	"strings"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/sstable/colblk"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// This file reads pebble's files without pebble, which gives up a whole table
// for one bad block, and a whole store for one bad table. It knows the layouts
// of pebble.FormatValueSeparation, without compression.

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// sumAt reports whether b begins with sum, masked as pebble stores it.
func sumAt(b []byte, sum uint32) bool {
	return len(b) >= 4 && binary.LittleEndian.Uint32(b) == bits.RotateLeft32(sum, -15)+0xa282ead8
}

// largestBlock holds the largest chunk, and what came before it in its block.
const largestBlock = 5 << 20

// blockAt returns a copy of the sound block that file begins with, or nil, and
// the bytes that it takes. A block ends in a zero, and another zero and the
// checksum follow, so no index is needed to find its end.
func blockAt(file []byte) (block []byte, size int) {
	file = file[:min(len(file), largestBlock)]
	for sum, end := uint32(0), 1; end <= len(file); {
		n := bytes.Index(file[end-1:], []byte{0, 0})
		if n < 0 {
			break
		}
		if end == 1 {
			sum = crc32.Checksum(file[:1], castagnoli)
		}
		sum, end = crc32.Update(sum, castagnoli, file[end:end+n+1]), end+n+1
		if sumAt(file[end:], sum) {
			return bytes.Clone(file[:end-1]), end + 4 // colblk needs it aligned
		}
	}
	return nil, 0
}

// A row is one version of a key in a table.
type row struct {
	entry
	serial  uint64 // a later write has a higher one
	deleted bool
}

// The columns of a table's data block, and the bytes before its header.
const (
	keyColumn, trailerColumn, valueColumn, externalColumn = 0, 2, 4, 5
	dataHeader                                            = 4
)

var (
	dataBlockMark = []byte{byte(colblk.Version1), 7, 0} // and seven columns
	blobBlockMark = []byte{byte(colblk.Version1), 1, 0}
)

// tableRows calls found with each readable row of a table, and reports whether
// that was all of them. Values that live in blob files are left empty.
func tableRows(file []byte, found func(row)) (whole bool) {
	read := func(at int) (size int) {
		block, size := blockAt(file[min(at, len(file)):])
		if len(block) < dataHeader || !bytes.HasPrefix(block[dataHeader:], dataBlockMark) {
			return 0
		}
		d := colblk.DecodeBlock(block, dataHeader)
		keys, trailers, values, external := d.PrefixBytes(keyColumn), d.Uints(trailerColumn), d.RawBytes(valueColumn), d.Bitmap(externalColumn)
		for i := range d.Rows() {
			trailer := pebble.InternalKeyTrailer(trailers.At(i))
			r := row{entry: entry{key: slices.Concat(keys.SharedPrefix(), keys.RowBundlePrefix(i), keys.RowSuffix(i))}, serial: uint64(trailer.SeqNum())}
			r.deleted = trailer.Kind() != pebble.InternalKeyKindSet && trailer.Kind() != pebble.InternalKeyKindSetWithDelete
			if !external.At(i) {
				r.value = values.At(i)
			}
			found(r)
		}
		return size
	}
	starts, whole := indexedBlocks(file)
	if !whole { // Searching for the next block might find one that a neighbor has put inside a value.
		for at, size := 0, read(0); size > 0; size = read(at) {
			at += size
		}
	}
	for _, at := range starts {
		whole = read(at) > 0 && whole
	}
	return whole
}

// indexedBlocks returns where a table's data blocks start, if its index can be read.
func indexedBlocks(file []byte) (starts []int, ok bool) {
	r, err := sstable.NewMemReader(file, sstable.ReaderOptions{})
	if err != nil {
		return nil, false
	}
	defer func() { _ = r.Close() }() // it holds only memory
	layout, err := r.Layout()
	if err != nil {
		return nil, false
	}
	for _, block := range layout.Data {
		starts = append(starts, int(block.Offset))
	}
	return starts, true
}

// mostGuesses bounds the search for blocks behind the damage in one blob file.
const mostGuesses = 256

// blobValues yields the readable values of a blob file. They are known by their
// hashes alone, so one that was found by a wrong guess does no harm.
func blobValues(ctx context.Context, file []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for guesses := 0; len(file) > 0 && guesses < mostGuesses && ctx.Err() == nil; {
			n := bytes.Index(file, blobBlockMark)
			if n < 0 {
				return
			}
			block, size := blockAt(file[n:])
			file = file[n+max(size, 1):]
			if block == nil {
				guesses++
			}
			for _, value := range valuesIn(block) {
				if !yield(value) {
					return
				}
			}
		}
	}
}

// valuesIn reads a block of one column of bytes. Unlike colblk, which trusts
// what has a checksum, it never reads beyond the block.
func valuesIn(block []byte) (values [][]byte) {
	const columnStart = 7 + 5 // the header, and the column's type and place
	if len(block) <= columnStart {
		return nil
	}
	count, width := int(colblk.DecodeHeader(block).Rows), int(block[columnStart])
	if width != 1 && width != 2 && width != 4 || count > len(block) {
		return nil
	}
	offsets := (columnStart + width) / width * width
	data := offsets + (count+1)*width
	for i, start := 1, 0; i <= count && data <= len(block); i++ {
		var end [4]byte
		copy(end[:width], block[offsets+i*width:])
		next := int(binary.LittleEndian.Uint32(end[:]))
		if next < start || next > len(block)-data {
			break
		}
		values, start = append(values, block[data+start:data+next]), next
	}
	return values
}

// soundManifest reports whether a manifest is whole, but perhaps for a last
// record that a power cut has cut short. Pebble takes any damage for such an
// end, and then deletes every file that was written after it.
func soundManifest(file []byte) bool {
	const page, header = 32 << 10, 4 + 2 + 1
	for at := 0; at+header <= len(file); {
		if left := page - at%page; left < header {
			at += left
			continue
		}
		record, size := file[at:], header+int(binary.LittleEndian.Uint16(file[at+4:]))
		switch {
		case size > len(record): // cut short, unless it is the length that is wrong
			sum := uint32(0)
			for i := header - 1; i < len(record); i++ {
				sum = crc32.Update(sum, castagnoli, record[i:i+1])
				if sumAt(record, sum) {
					return false
				}
			}
			return at%page+size <= page
		case !sumAt(record, crc32.Checksum(record[header-1:size], castagnoli)):
			return len(bytes.TrimLeft(record, "\x00")) == 0
		}
		at += size
	}
	return true
}

// remains is a folder of pebble's files, which may be damaged.
type remains struct {
	fs  vfs.FS
	dir string
}

type remain struct {
	path string
	data []byte
}

func (r remains) files(extension string) iter.Seq2[remain, error] {
	return func(yield func(remain, error) bool) {
		names, err := r.fs.List(r.dir)
		if err != nil {
			yield(remain{}, err)
			return
		}
		slices.Sort(names)
		for _, name := range names {
			if file := (remain{path: r.fs.PathJoin(r.dir, name)}); strings.HasSuffix(name, extension) {
				if file.data, err = readAround(r.fs, file.path); !yield(file, err) {
					return
				}
			}
		}
	}
}

// readAround returns a file with ones in place of the sectors that cannot be read.
func readAround(files vfs.FS, path string) (data []byte, err error) {
	const sector = 4096
	f, err := files.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }() // it was only read
	info, err := f.Stat()
	if err != nil || info.Size() == 0 {
		return nil, err
	}
	data = make([]byte, info.Size())
	if _, err = f.ReadAt(data, 0); !errors.Is(err, syscall.EIO) {
		return data, err
	}
	for at := 0; at < len(data); at += sector {
		part := data[at:min(at+sector, len(data))]
		if _, err := f.ReadAt(part, int64(at)); errors.Is(err, syscall.EIO) {
			for i := range part {
				part[i] = 0xff
			}
		} else if err != nil {
			return nil, err
		}
	}
	return data, nil
}
