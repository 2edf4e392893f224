package messages

import "slices"

// A Group is a sealed message among the members of a cooperative download, or
// one part of it. Only those who know the group's secret can read it.
type Group struct {
	Part, Parts int
	Data        []byte
}

const (
	// GroupOverhead is what a Group adds to its data in a frame.
	GroupOverhead = 1 + 3 + 2
	maxGroupParts = 255
)

// CutGroup returns sealed in parts that take at most room bytes each, or
// nothing if that makes too many.
func CutGroup(sealed []byte, room int) (parts []Message) {
	pieces := slices.Collect(slices.Chunk(sealed, min(room-GroupOverhead, maxBody/2)))
	if len(pieces) > maxGroupParts {
		return nil
	}
	for i, data := range pieces {
		parts = append(parts, &Group{i, len(pieces), data})
	}
	return parts
}

func (*Group) kind() kind { return kindGroup }

func (m *Group) appendBody(b []byte) []byte {
	return append(append(b, uint8(m.Part), uint8(m.Parts)), m.Data...)
}

func parseGroup(r *reader) *Group {
	m := &Group{Part: int(r.u8()), Parts: int(r.u8()), Data: r.remainder()}
	r.require(m.Part < m.Parts && len(m.Data) > 0, "impossible part")
	return m
}
