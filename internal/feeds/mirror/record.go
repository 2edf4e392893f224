package mirror

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/durable"
	"github.com/passby-net/passby/messages"
)

// format is the version of the files in the folder.
const format = 1

// A record is all that is kept of one feed, as one file.
type record struct {
	Format  int             `json:"format"`
	Channel string          `json:"channel"`
	Ticket  messages.Ticket `json:"ticket,omitzero"`
	origin
	Limit     int          `json:"limit"` // of episodes, or All
	About     actors.About `json:"about"` // as the feed last gave it
	Refreshed time.Time    `json:"refreshed,omitzero"`
	retry
	Episodes []*episode `json:"episodes"` // newest first
}

// An episode is remembered even if it is not mirrored, so that it is never taken for a new one.
type episode struct {
	ID          string       `json:"id"`
	GUID        string       `json:"guid,omitempty"` // the digest of the feed's guid
	Link        string       `json:"link"`           // the digest of its first URL
	BareLink    string       `json:"bare_link"`      // the digest of that URL without its query
	Title       string       `json:"title,omitempty"`
	Description string       `json:"description,omitempty"` // only while it is wanted
	Stated      time.Time    `json:"stated,omitzero"`       // the feed's date for it now
	Date        time.Time    `json:"date"`                  // the date that it is published with
	Gone        bool         `json:"gone,omitempty"`        // the feed no longer lists it
	Enclosures  []*enclosure `json:"enclosures"`
}

type enclosure struct {
	URL       string `json:"url,omitempty"`
	MediaType string `json:"type,omitempty"`
	Path      string `json:"path,omitempty"`   // in the channel; empty until it is first wanted
	Source    string `json:"source,omitempty"` // the digest of the file name that its bytes came from; empty if it is not held
	Signed    string `json:"signed,omitempty"` // the digest of the details that it was published with
	retry
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return fmt.Sprintf("%x", sum[:12])
}

// Files are named by digests, since disks differ in the names that they take and tell apart.
func (m *Mirror) recordPath(channel string) string {
	return filepath.Join(m.dir, digest(channel)+".json")
}

func (m *Mirror) partialDir(channel string) string {
	return filepath.Join(m.dir, digest(channel)+".partial")
}

func readRecord(path string) (*record, error) {
	r := new(record)
	err := readJSON(path, r)
	switch _, unreadable := errors.AsType[*os.PathError](err); {
	case unreadable:
		return nil, err
	case r.Format > format:
		return nil, fmt.Errorf("%s is of a newer passby (format %d); upgrade this one", path, r.Format)
	case err != nil || r.Format < 1 || !r.sound():
		return nil, fmt.Errorf("%s is damaged; remove it, and add its feed again", path)
	}
	return r, nil
}

func (r *record) sound() bool {
	for _, e := range r.Episodes {
		if e == nil || len(e.Enclosures) == 0 {
			return false
		}
		for _, file := range e.Enclosures {
			if file == nil {
				return false
			}
		}
	}
	return r.Channel != ""
}

func readJSON[T record | mark](path string, into *T) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, into)
}

// writeJSON replaces a file all at once, with one that only its owner may read.
func writeJSON[T *record | mark](path string, value T) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return durable.Write(path, append(text, '\n'), 0o600)
}
