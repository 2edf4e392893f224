package storage

import (
	"encoding/binary"
	"fmt"

	"github.com/passby-net/passby/messages"
)

// A record is what the store knows of one content.
type record struct {
	messages.Content
	tag       messages.ContentTag
	slot      slot         // 0 until the first chunk comes, so slots follow the order of writing
	held      uint64       // data and hash chunks
	heldBytes uint64       // of data chunks
	users     uint64       // files that refer to it, and contents whose basis it is
	wanters   uint64       // wanted files whose interim version it is, or without one, whose latest
	seen      sortableTime // when Reclaim first saw it as an orphan
	blocks    bool         // false if it is known to have no saved blocks
	imported  bool         // the Accept that follows an Import has yet to come
	// bases holds a superseded partial version and the whole one before it, or
	// either, or none. A zero tag is an empty place.
	bases [2]messages.ContentTag
}

func (r *record) whole() bool    { return r.held == uint64(r.Chunks()) }
func (r *record) wanted() bool   { return r.wanters > 0 && !r.whole() }
func (r *record) orphan() bool   { return r.users == 0 }
func (r *record) hasBasis() bool { return r.bases[0] != 0 }

const (
	recordBlocks = 1 << iota
	recordImported
)

const recordNumbers = 11

func (r *record) bytes() []byte {
	b := append(make([]byte, 0, 80), r.Root[:]...)
	for _, n := range [recordNumbers]uint64{
		uint64(r.Size), uint64(r.ChunkSize), uint64(r.slot), r.held, r.heldBytes, r.users, r.wanters, uint64(r.seen),
		uint64(r.bases[0]), uint64(r.bases[1]), uint64(flag(r.blocks, recordBlocks) | flag(r.imported, recordImported)),
	} {
		b = binary.AppendUvarint(b, n)
	}
	return b
}

func parseRecord(tag messages.ContentTag, b []byte) (record, error) {
	var root messages.Hash
	b = b[copy(root[:], b):]
	var n [recordNumbers]uint64
	for i := range n {
		var size int
		n[i], size = binary.Uvarint(b)
		if size <= 0 {
			return record{}, fmt.Errorf("the record of content %016x: %w", tag, ErrDamaged)
		}
		b = b[size:]
	}
	r := record{
		Content: messages.Content{Size: int64(n[0]), ChunkSize: int(n[1]), Root: root},
		tag:     tag, slot: slot(n[2]), held: n[3], heldBytes: n[4], users: n[5], wanters: n[6], seen: sortableTime(n[7]),
		bases:  [2]messages.ContentTag{messages.ContentTag(n[8]), messages.ContentTag(n[9])},
		blocks: n[10]&recordBlocks != 0, imported: n[10]&recordImported != 0,
	}
	if r.Check() != nil || r.held > uint64(r.Chunks()) || r.heldBytes > uint64(r.Size) {
		return record{}, fmt.Errorf("the record of content %016x: %w", tag, ErrDamaged)
	}
	return r, nil
}

func (s *Store) record(tag messages.ContentTag) (record, error) {
	b, err := s.kv.get(tagKey(spaceContents, tag))
	if err != nil {
		return record{}, err
	}
	return parseRecord(tag, b)
}

func flag(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}
