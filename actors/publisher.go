package actors

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/messages"
)

const (
	// rivalPause lets rival versions gather into one commit, since each commit costs a flush and a seal.
	rivalPause = 200 * time.Millisecond
	// Work that fails, or a file whose source is away, is tried again after a growing pause.
	firstRepublish = time.Second
	maxRepublish   = time.Minute
)

// The publisher's messages.
type (
	// rivalHeard is a certificate of an own channel that outranks the one held here.
	rivalHeard struct {
		ticket messages.Ticket
		cert   *messages.Certificate
	}
	// ownFileMissing says that a file published here is not whole in the store.
	ownFileMissing struct {
		ticket messages.Ticket
		file   messages.FileID
	}
	// ownChannelUnsealed says that a channel's seal does not match its certificates.
	ownChannelUnsealed struct {
		ticket  messages.Ticket
		watched []string
	}
)

// publisherActor looks after this node's own channels when no command asks for
// it: it answers rivals from the air, and mends damage from the sources.
type publisherActor struct {
	*reporter
	publisher *publish.Publisher
	template  publicationTemplate
	catalog   *stage.Ref
	restarted bool

	backlogs map[messages.Ticket]*backlog
	pause    time.Duration
	restAt   time.Time // no work is begun before this time
	errors   rateLimitedLog
}

// A backlog is the work that waits for one channel.
type backlog struct {
	rivals   map[messages.FileID]*messages.Certificate
	missing  map[messages.FileID]bool
	unsealed *ownChannelUnsealed
	warnings rateLimitedLog
}

func (a *publisherActor) Receive(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case stage.Started:
		a.backlogs = map[messages.Ticket]*backlog{}
		if a.restarted {
			a.catalog.Send(publisherRestarted{})
		}
		return
	case stage.Stopping:
		return
	case stage.Alarm:
		a.work(c)
		return
	case rivalHeard:
		rivals := a.backlog(m.ticket).rivals
		if other := rivals[m.cert.File()]; other == nil || other.Record().Compare(m.cert.Record()) < 0 {
			rivals[m.cert.File()] = m.cert
		}
	case ownFileMissing:
		a.backlog(m.ticket).missing[m.file] = true
	case ownChannelUnsealed:
		a.backlog(m.ticket).unsealed = &m
	}
	// The alarm queues behind the waiting messages, so they are handled as one batch.
	c.Wake(c.Now().Add(min(max(a.restAt.Sub(c.Now()), 0), rivalPause)))
}

func (a *publisherActor) backlog(ticket messages.Ticket) *backlog {
	if a.backlogs[ticket] == nil {
		a.backlogs[ticket] = &backlog{rivals: map[messages.FileID]*messages.Certificate{}, missing: map[messages.FileID]bool{}}
	}
	return a.backlogs[ticket]
}

func (a *publisherActor) work(c *stage.Context) {
	left := false
	// Sorted, since a map's random order would keep a seed from replaying.
	for _, ticket := range slices.SortedFunc(maps.Keys(a.backlogs), func(x, y messages.Ticket) int { return cmp.Compare(x.String(), y.String()) }) {
		b := a.backlogs[ticket]
		err := errors.Join(a.answerRivals(c, ticket, b), a.heal(ticket, b), a.restore(ticket, b))
		if err != nil && a.life.Err() == nil {
			a.errors.warn(a.reporter, Event{
				Time: c.Now(), Channel: ticket.Name, Ticket: ticket, Detail: "cannot mend this channel, and will keep trying: " + err.Error(),
			})
		}
		left = left || len(b.rivals)+len(b.missing) > 0 || b.unsealed != nil
	}
	a.restAt = c.Now().Add(rivalPause)
	if !left {
		a.pause = 0
		return
	}
	a.pause = min(max(2*a.pause, firstRepublish), maxRepublish)
	c.Wake(c.Now().Add(a.pause))
}

func (a *publisherActor) answerRivals(c *stage.Context, ticket messages.Ticket, b *backlog) error {
	if len(b.rivals) == 0 {
		return nil
	}
	var rivals []*messages.Certificate
	for _, id := range slices.Sorted(maps.Keys(b.rivals)) {
		rivals = append(rivals, b.rivals[id])
	}
	v, err := a.publisher.Overtaken(ticket, rivals, ticket.Name != trust.Channel)
	if err == nil {
		clear(b.rivals)
	}
	if len(v.Kept)+len(v.Withdrawn)+len(v.Adopted) == 0 {
		return err
	}
	a.catalog.Send(overtaken(ticket.Channel().Tag()))
	warning := Event{Time: c.Now(), Channel: ticket.Name, Ticket: ticket, Detail: describeVerdict(v)}
	if len(v.Kept)+len(v.Withdrawn) > 0 { // always tell the user when something was signed without a command
		a.warn(warning)
	} else {
		b.warnings.warn(a.reporter, warning)
	}
	return err
}

func describeVerdict(v publish.Verdict) string {
	text := "this publisher has been overtaken: neighbors hold later versions than its store, " +
		"so its home was restored from a backup or damaged, or its key is in use on two machines"
	for _, part := range []struct {
		what  string
		paths []string
	}{
		{"signed again, since the change here is newer", v.Kept},
		{"withdrawn, since gone from the folder", v.Withdrawn},
		{"taken from the neighbors", v.Adopted},
	} {
		if len(part.paths) > 0 {
			text += "; " + part.what + ": " + nameSome(part.paths, len(part.paths))
		}
	}
	return text
}

func (a *publisherActor) heal(ticket messages.Ticket, b *backlog) (firstErr error) {
	tag := ticket.Channel().Tag()
	for _, id := range slices.Sorted(maps.Keys(b.missing)) {
		if a.life.Err() != nil {
			break
		}
		whole, err := a.publisher.Heal(a.life, tag, id)
		if whole {
			delete(b.missing, id)
		}
		firstErr = cmp.Or(firstErr, err)
	}
	return firstErr
}

func (a *publisherActor) restore(ticket messages.Ticket, b *backlog) error {
	if b.unsealed == nil {
		return nil
	}
	err := a.publisher.Restore(a.life, a.template.publication(ticket, catalog.Watch{}), b.unsealed.watched)
	if err == nil {
		b.unsealed = nil
	}
	return err
}
