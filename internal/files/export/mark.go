package export

import (
	"encoding/binary"
	"hash/crc32"
	"path/filepath"
	"strings"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
)

// A mark is the extended attribute of an exported file: a receipt, and then a
// location, which the first release did not write. It is kept small enough to
// fit in an ext4 inode.
func encodeMark(r receipt, l location) []byte { return notes.Encode(r, string(notes.Encode(l, ""))) }

func decodeMark(mark []byte) (r receipt, l location, ok bool) {
	r, rest, _ := notes.Decode[receipt](mark)
	l, _, ok = notes.Decode[location]([]byte(rest))
	return r, l, ok
}

// A location says where a file was exported, so that a copy which took the mark
// along is not taken for the export. It goes by inodes and not by an absolute
// path, since two containers may see one folder under different paths.
type location struct {
	Depth     uint16 // how many folders lie between the file and the export folder
	Name      uint32 // a hash of the export folder's inode and the file's name in it
	Folder    uint32 // the same for the export folder in its parent; 0 at a mount point
	Temporary uint32 // for a temporary export, shortTag of its channel
}

func shortTag(channel messages.ChannelTag) uint32 { return uint32(channel) | 1 }

func hashName(folderInode uint64, name string) uint32 {
	return crc32.ChecksumIEEE(append(binary.BigEndian.AppendUint64(nil, folderInode), fold(name)...)) | 1
}

// An anchor is the part of a location that all files of an export folder share.
type anchor struct {
	inode  uint64
	folder uint32
}

// anchorOf takes a path without links.
func anchorOf(dir string, drives ondisk.Drives) anchor {
	a := anchor{inode: identityAt(dir).Inode}
	if !drives.IsMountPoint(dir) {
		a.folder = hashName(identityAt(filepath.Dir(dir)).Inode, filepath.Base(dir))
	}
	return a
}

func (a anchor) locate(f Folder, name string) location {
	l := location{Depth: uint16(strings.Count(name, "/")), Name: hashName(a.inode, name), Folder: a.folder}
	if f.Temporary {
		l.Temporary = shortTag(f.Channel)
	}
	return l
}

// describes reports whether the file at a path without links stands where l says.
func (l location) describes(path string, drives ondisk.Drives) bool {
	dir := filepath.Dir(path)
	for range l.Depth {
		dir = filepath.Dir(dir)
	}
	name, err := filepath.Rel(dir, path)
	a := anchorOf(dir, drives)
	return err == nil && l.Name == hashName(a.inode, filepath.ToSlash(name)) && (l.Folder == a.folder || l.Folder == 0 || a.folder == 0)
}
