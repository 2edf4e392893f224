package actors

import (
	"strings"
	"time"

	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/messages"
)

// Details describe a file as an enclosure of an episode, and are signed with
// it. All are optional, and text that is too long is cut.
type Details struct {
	// Episode is the same for the enclosures of one episode. Without it a file is an episode by itself.
	Episode     string    `json:"episode,omitempty"`
	Title       string    `json:"title,omitempty"`
	Description string    `json:"description,omitempty"`
	MediaType   string    `json:"media_type,omitempty"`
	Date        time.Time `json:"date,omitzero"` // kept to the second
}

// About describes a channel.
type About struct {
	Title       string `json:"title,omitempty"`
	Description string `json:"description,omitempty"`
	Link        string `json:"link,omitempty"`
	// Unlisted keeps the channel out of the lists of other nodes, so that only
	// those with its ticket follow it, and nobody carries it.
	Unlisted bool `json:"unlisted,omitempty"`
}

// The names of the details that package catalog does not need, and the most bytes of each.
const (
	titleDetail       = "title"
	descriptionDetail = "description"
	typeDetail        = "type"
	linkDetail        = "link"

	maxShortDetail = 512
	maxDescription = 4096
	// A listing goes to every node, so it says less.
	maxListedTitle       = 128
	maxListedDescription = 400
)

type details map[string]string

func (d details) set(name, value string, most int) {
	if value = strings.ToValidUTF8(value, "\uFFFD"); len(value) > most {
		value = strings.ToValidUTF8(value[:most], "")
	}
	if value != "" {
		d[name] = value
	}
}

func (d Details) encode() details {
	m := details{}
	m.set(catalog.EpisodeDetail, d.Episode, maxShortDetail)
	m.set(titleDetail, d.Title, maxShortDetail)
	m.set(descriptionDetail, d.Description, maxDescription)
	m.set(typeDetail, d.MediaType, maxShortDetail)
	if !d.Date.IsZero() {
		m.set(catalog.DateDetail, d.Date.UTC().Format(time.RFC3339), maxShortDetail)
	}
	return m
}

func detailsOf(c *messages.Certificate) Details {
	m := c.Details
	return Details{m[catalog.EpisodeDetail], m[titleDetail], m[descriptionDetail], m[typeDetail], withinJSON(catalog.SignedDate(c))}
}

// withinJSON returns the nearest time, in UTC, that JSON can hold. A publisher may sign any other.
func withinJSON(t time.Time) time.Time {
	const first, last = -62167219200, 253402300799 // of the years 0 to 9999, in Unix time
	if seconds := t.Unix(); seconds < first || seconds > last {
		return time.Unix(min(max(seconds, first), last), 0).UTC()
	}
	return t.UTC()
}

func (a About) encode() details {
	m := details{}
	m.set(titleDetail, a.Title, maxShortDetail)
	m.set(descriptionDetail, a.Description, maxDescription)
	m.set(linkDetail, a.Link, 4*maxShortDetail)
	if a.Unlisted {
		m[catalog.UnlistedDetail] = "yes"
	}
	return m
}

func (a About) listing() details {
	m := details{}
	if a.Unlisted {
		return About{Unlisted: true}.encode()
	}
	m.set(titleDetail, a.Title, maxListedTitle)
	m.set(descriptionDetail, a.Description, maxListedDescription)
	return m
}

func aboutOf(c *messages.Certificate) About {
	m := c.Details
	return About{m[titleDetail], m[descriptionDetail], m[linkDetail], catalog.IsUnlisted(c)}
}
