// Package about changes a part of a channel's description, and keeps the rest.
// Both the API and the mirror do that, and neither may undo the other's change.
package about

import (
	"context"
	"sync"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/messages"
)

// A Change has the fields of an actors.About. Those that are nil keep their value.
type Change struct {
	Title       *string `json:"title,omitempty"`
	Description *string `json:"description,omitempty"`
	Link        *string `json:"link,omitempty"`
	Unlisted    *bool   `json:"unlisted,omitempty"`
}

// Apply returns a description with the change made.
func (c Change) Apply(to actors.About) actors.About {
	return actors.About{
		Title: valueOr(c.Title, to.Title), Description: valueOr(c.Description, to.Description),
		Link: valueOr(c.Link, to.Link), Unlisted: valueOr(c.Unlisted, to.Unlisted),
	}
}

func valueOr[T string | bool](given *T, old T) T {
	if given != nil {
		return *given
	}
	return old
}

// Difference returns the change that makes one description of another.
func Difference(from, to actors.About) Change {
	return Change{
		ifChanged(from.Title, to.Title), ifChanged(from.Description, to.Description),
		ifChanged(from.Link, to.Link), ifChanged(from.Unlisted, to.Unlisted),
	}
}

func ifChanged[T string | bool](from, to T) *T {
	if from == to {
		return nil
	}
	return &to
}

// An Editor makes the changes to one node's channels, one at a time.
type Editor struct {
	Node *actors.Node
	mu   sync.Mutex
}

// Edit changes the description of one of the node's own channels, which it makes if need be.
func (e *Editor) Edit(ctx context.Context, channel string, c Change) (messages.Ticket, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	channels, err := e.Node.Channels(ctx)
	if err != nil {
		return messages.Ticket{}, err
	}
	key, err := e.Node.PublicKey()
	if err != nil {
		return messages.Ticket{}, err
	}
	return e.Node.Describe(ctx, channel, c.Apply(Of(channels, messages.Ticket{Publisher: key, Name: channel})))
}

// Of returns the description to change for a ticket of the node's own. A channel that
// the node published under an earlier key stands in for it, so that an unlisted channel
// stays unlisted when it is made anew.
func Of(channels []actors.Channel, ticket messages.Ticket) (found actors.About) {
	for _, ch := range channels {
		if ch.Ticket == ticket {
			return ch.About
		}
		if ch.Own && ch.Name == ticket.Name {
			found = ch.About
		}
	}
	return found
}
