package catalog

import (
	"path/filepath"
	"reflect"

	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/messages"
)

// A Collection follows one channel name across all certified publishers. The store keeps it as JSON.
type Collection struct {
	Name string `json:"name"`
	Options
}

// Subscription returns the collection's subscription to one publisher. It returns
// false if that needs no change, or the user follows the channel by its ticket.
func (c Collection) Subscription(all Channels, publisher trust.Statement) (Subscription, bool) {
	s := Subscription{Ticket: messages.Ticket{Publisher: publisher.Publisher, Name: c.Name}, Options: c.Options, Collected: publisher.Name}
	if s.To != "" {
		s.To = filepath.Join(s.To, publisher.Name)
	}
	ch := all.Of(s.Ticket)
	return s, ch == nil || ch.Carried || ch.Collected != "" && !reflect.DeepEqual(ch.Subscription, s)
}
