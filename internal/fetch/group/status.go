package group

import (
	"fmt"

	"github.com/passby-net/passby/config"
)

// A Status is how far a member has got.
type Status struct {
	Members int   // now, this one included
	Size    int64 // -1 if unknown
	// The bytes of the file that are held, by where they came from.
	Fetched, Radio, Resumed int64
	Distribution            config.Distribution // empty until there is a plan
	Coordinates             bool
	// Remark says what the member waits for, or what is amiss. It changes seldom.
	Remark string
}

// Status returns how far the member has got.
func (m *Member) Status() Status {
	s := Status{
		Members: max(len(m.members), 1), Size: -1, Remark: m.remark,
		Fetched: m.bytes[byUplink], Radio: m.bytes[byRadio], Resumed: m.bytes[byResuming],
	}
	if m.plan != nil {
		s.Size, s.Coordinates, s.Distribution = m.size(), m.plan.by == m.self.id, m.plan.distribution
	}
	return s
}

func (m *Member) describe() string {
	switch {
	case m.self.whole && m.needy() > 0:
		return "The file is whole; staying for the members that still need it."
	case m.self.whole || m.self.left:
		return ""
	case !m.gathered && m.wanted() > 0:
		return fmt.Sprintf("Waiting for members: %d of %d are here.", len(m.members), m.wanted())
	case m.self.audit != noAudit:
		return "The file fails its SHA-256; portions are being fetched again."
	case m.trouble != nil:
		return fmt.Sprintf("Trouble with the origin: %v.", m.trouble)
	case !m.stuckAt.IsZero():
		return "Waiting for a member with an uplink and the budget for the rest."
	case m.plan != nil && m.edition.Source != 0 && len(m.members) > 1:
		return "The origin does not let the file be split, so one member fetches it for all."
	}
	return ""
}
