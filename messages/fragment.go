package messages

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
)

// A Fragment is a part of a certificate that is too long for one frame. The
// same certificate always gives the same fragments on one radio, so the fragments of
// several tries add up.
type Fragment struct {
	Sum          uint32 // CRC-32C of the whole
	Index, Count int
	Data         []byte
}

const (
	fragmentOverhead = 1 + 2 + 4 + 2 + 2
	maxFragments     = 1024
	// MaxCertificate is more than the longest certificate takes.
	MaxCertificate = maxPath + 3*maxDetails + 256
)

// Fit returns c itself if it takes at most room bytes, or else its fragments.
func (c *Certificate) Fit(room int) []Message {
	if Len(c) <= room {
		return []Message{c}
	}
	whole := c.Bytes()
	parts := slices.Collect(slices.Chunk(whole, room-fragmentOverhead))
	sum := crc32.Checksum(whole, castagnoli)
	fragments := make([]Message, len(parts))
	for i, part := range parts {
		fragments[i] = &Fragment{Sum: sum, Index: i, Count: len(parts), Data: part}
	}
	return fragments
}

func (*Fragment) kind() kind { return kindFragment }

func (m *Fragment) appendBody(b []byte) []byte {
	b = appendCount(appendCount(binary.BigEndian.AppendUint32(b, m.Sum), m.Index), m.Count)
	return append(b, m.Data...)
}

func parseFragment(r *reader) *Fragment {
	m := &Fragment{Sum: r.u32(), Index: r.count(maxFragments), Count: r.count(maxFragments), Data: r.remainder()}
	r.require(m.Index < m.Count && len(m.Data) > 0 && (m.Count-1)*len(m.Data) <= MaxCertificate, "impossible fragment")
	return m
}
