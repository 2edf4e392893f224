package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/messages"
)

const listingPoll = 50 * time.Millisecond

// ticketOrName returns an empty ticket for a name. Text that begins like a ticket must be a valid ticket.
func ticketOrName(text string) (messages.Ticket, error) {
	ticket, err := messages.ParseTicket(text)
	if err == nil || strings.HasPrefix(strings.ToLower(strings.TrimSpace(text)), "passby1") {
		return ticket, err
	}
	name := channelName(text)
	if at := strings.LastIndex(name, "@"); at > 0 {
		name = name[:at]
	}
	if err := messages.CheckChannelName(name); err != nil {
		return messages.Ticket{}, fmt.Errorf("%w; give a ticket, or a name that `passby channels` lists", err)
	}
	return messages.Ticket{}, nil
}

func resolve(ctx context.Context, node control.Node, name string) (messages.Ticket, error) {
	listing, err := node.Resolve(ctx, name)
	return listing.Ticket, err
}

// awaitListing waits until a channel of that name is heard of. If it had to wait, it waits a
// moment more for other publishers of the name, so that the quickest publisher does not win.
func (c followCommands) awaitListing(ctx context.Context, node control.Node, name string) (messages.Ticket, error) {
	for start, told, pause := time.Now(), false, time.Duration(0); ; {
		select {
		case <-ctx.Done():
			return messages.Ticket{}, ctx.Err()
		case <-time.After(pause):
		}
		ticket, err := resolve(ctx, node, name)
		switch {
		case errors.Is(err, actors.ErrNotFound):
			pause = listingPoll
			if !told && time.Since(start) > time.Second {
				c.say(fmt.Sprintf("Waiting for a neighbor to list %q. An unlisted channel needs its ticket.", name))
				told = true
			}
		case err != nil:
			return messages.Ticket{}, err
		case pause == listingPoll:
			pause = updateWait
		default:
			c.say(fmt.Sprintf("Getting %q of publisher %s.", ticket.Name, ticket.Publisher.Fingerprint()))
			return ticket, nil
		}
	}
}
