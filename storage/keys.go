package storage

import (
	"bytes"
	"encoding/binary"

	"github.com/passby-net/passby/messages"
)

// A key starts with the letter of its space. Numbers are big-endian, so that they sort.
type key []byte

const (
	spaceBlocks   = 'b'
	spaceContents = 'c'
	spaceFiles    = 'f'
	spaceHave     = 'h'
	spaceImports  = 'i'
	spaceNotes    = 'n'
	spaceOrphans  = 'o'
	spaceInterims = 'p'
	spaceWants    = 'w'
	spaceChunks   = 'z' // last, so that one boundary parts the bulk from the records
)

var (
	formatKey   = key("#format")
	lastSlotKey = key("#slot")
)

// A slot numbers the chunks of one content in this store. Slots start at 1 and
// are never used twice. A root is known only once a file has been read, so it
// could not key an import's chunks.
type slot uint64

func in(space byte) key { return append(make(key, 0, 32), space) }

func (k key) u64(n uint64) key { return binary.BigEndian.AppendUint64(k, n) }
func (k key) u32(n uint32) key { return binary.BigEndian.AppendUint32(k, n) }

func (k key) u64At(offset int) uint64 { return binary.BigEndian.Uint64(k[offset:]) }
func (k key) u32At(offset int) uint32 { return binary.BigEndian.Uint32(k[offset:]) }

// end returns the first key after all those that start with k.
func (k key) end() key {
	last := len(k) - 1
	for k[last] == 0xff {
		last--
	}
	end := bytes.Clone(k[:last+1])
	end[last]++
	return end
}

func tagKey(space byte, tag messages.ContentTag) key { return in(space).u64(uint64(tag)) }

func slotKey(space byte, at slot) key { return in(space).u64(uint64(at)) }

func channelKey(channel messages.ChannelTag) key { return in(spaceFiles).u64(uint64(channel)) }

func fileKey(channel messages.ChannelTag, id messages.FileID) key {
	return channelKey(channel).u64(uint64(id))
}

// interimKey holds the certificate of a file's interim version. It is apart from
// the file's record, whose layout therefore stays that of format 1.
func interimKey(file key) key { return append(in(spaceInterims), file[1:]...) }

const tagKeyLen = 1 + 8

// userKey says that the file with the given key refers to a content. It follows
// the content's record, so that one read from the disk brings both.
func userKey(tag messages.ContentTag, file key) key {
	return append(tagKey(spaceContents, tag), file...)
}

func usersKey(tag messages.ContentTag) key { return userKey(tag, in(spaceFiles)) }

func fileOfUser(user key) key { return user[tagKeyLen:] }

func chunkKey(at slot, i messages.ChunkIndex) key { return slotKey(spaceChunks, at).u32(uint32(i)) }

func haveKey(at slot, i messages.ChunkIndex) key {
	return slotKey(spaceHave, at).u32(uint32(i / haveBits))
}

func blocksKey(tag messages.ContentTag, i messages.ChunkIndex) key {
	return tagKey(spaceBlocks, tag).u32(uint32(i))
}

func orphanKey(seen sortableTime, tag messages.ContentTag) key {
	return in(spaceOrphans).u64(uint64(seen)).u64(uint64(tag))
}

func noteKey(t Table, k []byte) key {
	return append(append(binary.AppendUvarint(in(spaceNotes), uint64(len(t))), t...), k...)
}
