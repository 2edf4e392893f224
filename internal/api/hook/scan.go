package hook

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/messages"
)

// A job is a file that the command is due to run for.
type job struct {
	channel *actors.Channel
	path    string
}

// isReady reports whether a file is whole and, if its channel has a folder, exported there.
func isReady(ch *actors.Channel, f actors.File) bool {
	return f.Complete && (ch.To == "" || f.Exported != "")
}

// scan returns the jobs of the channels that are not settled, and forgets the files and channels that are gone.
func (h *Hook) scan(ctx context.Context) (due []job, err error) {
	channels, err := h.Node.Channels(ctx)
	if err != nil {
		return nil, err
	}
	// Nobody here chose a carried channel, so a stranger's files must not start commands.
	channels = slices.DeleteFunc(channels, func(ch actors.Channel) bool { return ch.Carried })
	here, waiting, unfinished := map[messages.ChannelTag]bool{}, 0, map[key]bool{}
	for i := range channels {
		ch := &channels[i]
		tag := ch.Ticket.Channel().Tag()
		here[tag] = true
		// Mark the channel before reading its files, so that an event during the read unmarks it.
		if h.settle(ch, true) {
			continue
		}
		files, filesErr := h.Node.Files(ctx, ch.Ticket.String())
		if filesErr != nil {
			h.settle(ch, false)
			err = errors.Join(err, filesErr)
			continue
		}
		done, before := map[key]bool{}, waiting
		for _, f := range files {
			switch k := keyOf(ch, f); {
			case h.ledger.has(k):
				done[k] = true
			case f.Complete:
				waiting++
				failed, hasFailed := h.failures[k]
				if hasFailed {
					unfinished[k] = true
				}
				if isReady(ch, f) && failed.tries < maxTries && !time.Now().Before(failed.next) {
					due = append(due, job{ch, f.Path})
				}
			}
		}
		h.ledger.done[tag] = done
		if waiting > before {
			h.settle(ch, false)
		}
	}
	h.waiting.Set(float64(waiting))
	maps.DeleteFunc(h.failures, func(k key, _ failure) bool { return !unfinished[k] })
	maps.DeleteFunc(h.ledger.done, func(tag messages.ChannelTag, _ map[key]bool) bool { return !here[tag] })
	h.mu.Lock()
	maps.DeleteFunc(h.settled, func(t messages.Ticket, _ bool) bool { return !here[t.Channel().Tag()] })
	h.mu.Unlock()
	return due, errors.Join(err, h.ledger.compact())
}

// settle marks a channel as settled or not, and reports whether it was.
func (h *Hook) settle(ch *actors.Channel, settled bool) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	was := h.settled[ch.Ticket]
	h.settled[ch.Ticket] = settled
	return was
}
