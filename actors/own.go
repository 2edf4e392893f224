package actors

import (
	"context"
	"slices"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/messages"
)

type (
	publisherRestarted struct{}
	overtaken          messages.ChannelTag
)

func (k *catalog) own(c *stage.Context, ticket messages.Ticket) error {
	s := k.subscription(ticket)
	if s.Own {
		return nil
	}
	s.Own, s.Collected, s.Carried = true, "", false
	return k.follow(c, s)
}

// sealed reports whether a channel's seal vouches for just the certificates that are here.
func (k *catalog) sealed(tag messages.ChannelTag) bool {
	id := messages.FileIDOf(tag, messages.SealPath)
	digest := k.index.Digest(tag) - messages.Digest(k.index.Get(tag, id).Instance)
	f, err := k.store.File(tag, id)
	if err != nil {
		return false
	}
	vouched, ok := f.Latest.Seals()
	return ok && vouched == digest
}

// reviewOwn tells the publisher of all that is amiss in this node's channels.
func (k *catalog) reviewOwn(c *stage.Context) {
	for _, ch := range k.where(func(ch *channel) bool { return ch.Own && !ch.isAuthority() && len(k.ports) > 0 }) {
		for e := range k.index.Entries(ch.tag) {
			if e.State == discover.Missing {
				k.tellPublisher(c, ownFileMissing{ch.Ticket, e.File})
			}
		}
		if !k.sealed(ch.tag) {
			k.tellPublisher(c, ownChannelUnsealed{ch.Ticket, ch.watched()})
		}
	}
}

func (ch *channel) watched() (paths []string) {
	for _, w := range ch.Watches {
		paths = append(paths, w.Path)
	}
	return paths
}

func (k *catalog) addWatch(c *stage.Context, ticket messages.Ticket, w watch) error {
	s := k.subscription(ticket)
	s.Watches = append(slices.DeleteFunc(slices.Clone(s.Watches), func(old watch) bool { return old.Path == w.Path }), w)
	return k.follow(c, s)
}

type watcherLink struct {
	ref    stage.Ref
	cancel context.CancelFunc
}

func (k *catalog) startWatcher(c *stage.Context, ch *channel, w watch) {
	ctx, cancel := context.WithCancel(k.life)
	link := &watcherLink{cancel: cancel}
	ch.watchers = append(ch.watchers, link)
	fresh := watcher{reporter: k.reporter, publisher: k.publisher, template: k.template, ctx: ctx, ticket: ch.Ticket, path: w}
	c.SpawnBlocking(&link.ref, "watcher", func() stage.Actor { return new(fresh) })
}

// tellPublisher starts the publisher actor if need be. Most nodes never have work for it.
func (k *catalog) tellPublisher(c *stage.Context, m stage.Message) {
	if k.publisherRef == nil {
		k.publisherRef = new(stage.Ref)
		fresh := publisherActor{reporter: k.reporter, publisher: k.publisher, template: k.template, catalog: c.Self()}
		c.SpawnBlocking(k.publisherRef, "publisher", func() stage.Actor {
			next := fresh
			fresh.restarted = true
			return &next
		})
	}
	k.publisherRef.Send(m)
}
