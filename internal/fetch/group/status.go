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
		Members: max(len(m.roster.members), 1), Size: -1, Remark: m.remark,
		Fetched: m.pieces.bytes[byUplink], Radio: m.pieces.bytes[byRadio], Resumed: m.pieces.bytes[byResuming],
	}
	if p := m.planner.plan; p != nil {
		s.Size, s.Coordinates, s.Distribution = m.pieces.size(), p.by == m.self.id, p.distribution
	}
	return s
}

func (m *Member) describe() string {
	switch {
	case m.self.whole && m.roster.needed():
		return "The file is whole; staying for the members that still need it."
	case m.self.whole || m.self.left:
		return ""
	case !m.roster.gathered && m.roster.awaited() > 0:
		return fmt.Sprintf("Waiting for members: %d of %d are here.", len(m.roster.members), m.roster.awaited())
	case m.self.audit != noAudit:
		return "The file fails its SHA-256; portions are being fetched again."
	case m.downloader.trouble != nil:
		return fmt.Sprintf("Trouble with the origin: %v.", m.downloader.trouble)
	case !m.stall.since.IsZero():
		return "Waiting for a member with an uplink and the budget for the rest."
	case m.planner.plan != nil && m.pieces.edition.Source != 0 && len(m.roster.members) > 1:
		return "The origin does not let the file be split, so one member fetches it for all."
	}
	return ""
}
