package progress

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/messages"
)

const (
	pollInterval = 200 * time.Millisecond
	// Once a file is whole the channel may be complete, so the next poll comes sooner.
	soonInterval = 20 * time.Millisecond
)

// ErrRedirected means that a channel is no longer exported to the folder that is waited on.
var ErrRedirected = errors.New("another command has changed the subscription")

// An Awaiter waits for one channel to be complete in a folder, and says how that is going.
type Awaiter struct {
	Ticket messages.Ticket
	To     string
	Meter  *Meter
	// NotBefore keeps the wait going even if the channel is complete.
	NotBefore time.Time

	// Channel is as it was last seen.
	Channel actors.Channel
	stall   stall
}

// Await returns once the channel is complete. The caller must have asked for events before it subscribed.
func (a *Awaiter) Await(ctx context.Context, node control.Node, events <-chan actors.Event) error {
	timer, due := time.NewTimer(0), time.Now()
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case e, ok := <-events:
			if !ok {
				events = nil // the next poll finds out why
			} else if a.handleEvent(e) && time.Until(due) > soonInterval {
				due = time.Now().Add(soonInterval)
				timer.Reset(soonInterval)
			}
		case <-timer.C:
			if done, err := a.poll(ctx, node); done || err != nil {
				for range len(events) {
					a.handleEvent(<-events)
				}
				return err
			}
			pause := pollInterval
			if a.Channel.Exporting {
				pause = soonInterval
			}
			due = time.Now().Add(pause)
			timer.Reset(pause)
		}
	}
}

// handleEvent prints warnings, and reports whether e may have completed the channel.
func (a *Awaiter) handleEvent(e actors.Event) bool {
	if e.Channel != "" && !isAbout(e, a.Ticket) {
		return false
	}
	if e.Kind == actors.Warning {
		a.Meter.Say("Warning: " + Warning(e))
	}
	return e.Kind == actors.FileWhole || e.Kind == actors.FileExported || e.Kind == actors.FileDeleted
}

// isAbout goes by the name only for a node of the first release, whose events have no ticket.
func isAbout(e actors.Event, ticket messages.Ticket) bool {
	return e.Ticket == ticket || e.Ticket == messages.Ticket{} && e.Channel == ticket.Name
}

func (a *Awaiter) poll(ctx context.Context, node control.Node) (done bool, err error) {
	channels, err := node.Channels(ctx)
	if err != nil {
		return false, err
	}
	ch, ok := Find(channels, a.Ticket)
	if !ok {
		return false, fmt.Errorf("another command has unsubscribed from %q", a.Ticket.Name)
	}
	if ch.To != a.To {
		return false, ErrRedirected
	}
	now := time.Now()
	a.Channel = ch
	if ch.Complete && ch.Trouble == "" {
		return !now.Before(a.NotBefore), nil
	}
	a.Meter.Show(StateOf(ch))
	if !a.stall.still(now, StateOf(ch)) {
		return false, nil
	}
	status, err := node.Status(ctx)
	if err != nil {
		return false, err
	}
	receiving, known := a.stall.receiving(now, status.Counters.BlocksKept)
	if !known {
		return false, nil
	}
	if line := a.stall.explain(now, waitingFor(ch, status.Neighbors, receiving)); line != "" {
		a.Meter.Say(line)
	}
	return false, nil
}

// Find returns the channel with a ticket.
func Find(channels []actors.Channel, ticket messages.Ticket) (actors.Channel, bool) {
	i := slices.IndexFunc(channels, func(ch actors.Channel) bool { return ch.Ticket == ticket })
	if i < 0 {
		return actors.Channel{}, false
	}
	return channels[i], true
}

// StateOf returns how much of a channel is held.
func StateOf(ch actors.Channel) State {
	return State{Files: ch.WholeFiles, TotalFiles: ch.Files, Bytes: ch.HaveBytes, TotalBytes: ch.Bytes}
}
