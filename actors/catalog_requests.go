package actors

import (
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/messages"
)

// What the Node asks of the catalog.
type (
	// checkLoaded does nothing, but like every request it fails if the store could not be read.
	checkLoaded struct{ done }

	subscribe struct {
		done
		ticket  messages.Ticket
		options catalog.Options
	}
	unsubscribe struct {
		done
		name string
	}
	collect struct {
		done
		collection catalog.Collection
	}
	// claimChannel makes a channel one that is published here.
	claimChannel struct {
		done
		ticket messages.Ticket
	}
	addWatch struct {
		done
		ticket messages.Ticket
		watch  catalog.Watch
	}
	removeWatches struct {
		done
		ticket messages.Ticket
	}
	trustAuthority struct {
		done
		key messages.PublicKey
	}
	distrustAuthority struct {
		done
		key messages.PublicKey
	}
	importStatements struct {
		reply[int]
		statements []trust.Signed
	}

	listChannels struct {
		reply[[]Channel]
		have map[messages.ContentTag]int64
	}
	listUnfinished struct {
		reply[[]unfinished]
		have map[messages.ContentTag]int64
	}
	listNearby      struct{ reply[[]Listing] }
	listAuthorities struct{ reply[[]catalog.Subscription] }
	// findChannels asks for the channels with a name or ticket, or with neither, for all.
	findChannels struct {
		reply[[]foundChannel]
		name string
	}
)

func (a *catalogActor) answer(c *stage.Context, m request) {
	if a.loadErr != nil {
		a.reload(c)
	}
	if a.loadErr != nil { // work on half a catalog could overwrite the other half
		m.finish(a.loadErr)
		return
	}
	switch m := m.(type) {
	case checkLoaded:
		m.finish(nil)
	case subscribe:
		clear(a.exchange.wisher) // carriers have yet to hear of the channel
		m.finish(a.subscriptions.subscribe(c, m.ticket, m.options))
	case unsubscribe:
		collected, err := a.authorities.endCollection(c, m.name)
		if !collected {
			err = a.subscriptions.unsubscribe(c, m.name)
		}
		m.finish(err)
	case collect:
		m.finish(a.authorities.addCollection(c, m.collection))
	case claimChannel:
		m.finish(a.subscriptions.claim(c, m.ticket))
	case addWatch:
		m.finish(a.subscriptions.addWatch(c, m.ticket, m.watch))
	case removeWatches:
		m.finish(a.subscriptions.removeWatches(c, m.ticket))
	case trustAuthority:
		m.finish(a.authorities.trust(c, m.key))
	case distrustAuthority:
		m.finish(a.authorities.distrust(c, m.key))
	case importStatements:
		m.send(a.authorities.importStatements(c, m.statements))
	case listChannels:
		m.send(a.views.channels(m.have), nil)
	case listUnfinished:
		m.send(a.views.unfinished(m.have), nil)
	case listNearby:
		m.send(a.directory.nearby())
	case listAuthorities:
		m.send(a.views.authorities(), nil)
	case findChannels:
		m.send(a.views.find(m.name))
	}
}
