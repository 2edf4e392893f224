package actors

import (
	"encoding/binary"
	"hash/crc32"
	"math"

	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/messages"
)

// rank returns a file's place in the order of fetching.
func (k *catalog) rank(ch *channel, cert *messages.Certificate) messages.Rank {
	r := messages.Rank{Priority: int8(ch.Priority)}
	if ch.Carried {
		r.Priority = messages.Spare
	}
	date := uint32(min(max(dateOf(cert).Unix(), 0), math.MaxUint32))
	switch {
	case ch.Order == Oldest:
		r.Place = date
	case ch.Order == Shuffled:
		r.Place = crc32.Update(uint32(k.id), crc32.IEEETable, binary.BigEndian.AppendUint64(nil, uint64(cert.File())))
	case ch.Order == Newest || !detailsOf(cert).Date.IsZero(): // plain files come as they are found, which costs no bytes
		r.Place = math.MaxUint32 - date
	}
	return r
}

// rerank gives the intake the ranks of a channel's unfinished files.
func (k *catalog) rerank(ch *channel) {
	for e := range k.index.Entries(ch.tag) {
		if e.State != discover.Missing {
			continue
		}
		if f, err := k.store.File(ch.tag, e.File); err == nil && !f.Latest.Deleted {
			k.wanted.ranks = append(k.wanted.ranks, k.wantOf(ch, f, false))
		}
	}
}
