package catalog

import (
	"cmp"
	"time"

	"github.com/passby-net/passby/messages"
)

// The names of the signed details that decisions depend on.
const (
	EpisodeDetail  = "episode"
	DateDetail     = "date"
	UnlistedDetail = "unlisted"
)

// SignedDate returns the date in a file's details, or the zero time.
func SignedDate(c *messages.Certificate) time.Time {
	date, _ := time.Parse(time.RFC3339, c.Details[DateDetail]) // zero if there is none
	return date
}

// DateOf returns a file's signed date, or else when it was modified.
func DateOf(c *messages.Certificate) time.Time {
	if date := SignedDate(c); !date.IsZero() {
		return date
	}
	return c.Modified
}

// EpisodeOf returns the episode that a file belongs to. A file without one is an episode by itself.
func EpisodeOf(c *messages.Certificate) string { return cmp.Or(c.Details[EpisodeDetail], c.Path) }

// IsUnlisted reports whether a listing or a description keeps its channel out of other nodes' lists.
func IsUnlisted(c *messages.Certificate) bool { return c.Details[UnlistedDetail] != "" }
