package trust

import (
	"time"

	"github.com/passby-net/passby/messages"
)

// A Standing is what the trusted authorities together say of publishers, at one
// moment. One revocation outweighs any certificate. The zero Standing knows nobody.
type Standing struct {
	// Certified has the first valid statement on each certified publisher.
	Certified []Statement
	// Expires is when the first of those runs out, or zero.
	Expires time.Time

	certified, revoked map[messages.PublicKey]bool
}

// StandingOf weighs the statements of all trusted authorities.
func StandingOf(statements []Statement, now time.Time) Standing {
	all := Standing{certified: map[messages.PublicKey]bool{}, revoked: map[messages.PublicKey]bool{}}
	for _, s := range statements {
		if s.Revoked {
			all.revoked[s.Publisher] = true
		}
		if !s.Valid(now) || all.certified[s.Publisher] {
			continue
		}
		all.certified[s.Publisher], all.Certified = true, append(all.Certified, s)
		if !s.Expires.IsZero() && (all.Expires.IsZero() || s.Expires.Before(all.Expires)) {
			all.Expires = s.Expires
		}
	}
	return all
}

// IsCertified reports whether some authority vouches for a publisher.
func (s Standing) IsCertified(publisher messages.PublicKey) bool { return s.certified[publisher] }

// IsRevoked reports whether some authority has revoked a publisher.
func (s Standing) IsRevoked(publisher messages.PublicKey) bool { return s.revoked[publisher] }
