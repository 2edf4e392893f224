package actors

import (
	"maps"
	"slices"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catchup"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// changeWants handles the messages wanted, unwanted and finished.
func (a *intake) changeWants(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case wanted:
		for _, w := range m.wants {
			a.add(c, w)
		}
		for _, w := range m.ranks {
			if tag := w.Content.Tag(); a.wants.Get(tag) != nil && !a.transfers.isSample(tag) || a.disk.holdsUp(tag) {
				a.add(c, w)
			}
		}
		a.claimStrays(c)
		a.stations.askOf(m.from)
	case unwanted:
		for _, tag := range m {
			a.cancel(c, tag)
			a.disk.remove(tag)
			a.versions.Removed(tag)
		}
	case finished:
		a.remove(c, messages.ContentTag(m))
		a.disk.remove(messages.ContentTag(m))
		a.versions.Removed(messages.ContentTag(m))
	}
}

// add begins to ask for a content, or takes in what is new about it.
func (a *intake) add(c *stage.Context, r rankedWant) {
	tag := r.Content.Tag()
	a.transfers.endSample(c, tag)
	if w := a.wants.Get(tag); w != nil {
		r.have, r.Begun = max(r.have, w.Have), r.Begun || w.Begun
	}
	r, fits := a.disk.admit(r)
	if !fits {
		a.cancel(c, tag)
		a.versions.Removed(tag)
		if r.file.Interim != 0 { // the newest version may fit
			a.catalog.Send(endInterim{r.file.Channel, r.file.ID, tag})
		}
		return
	}
	w := a.wants.Add(r.Content, r.Begun)
	w.Have = r.have
	a.wants.SetRank(w, a.versions.Rank(c.Now(), r.file, r.rank))
	a.versions.Track(c.Now(), w, r.file)
}

// cancel is remove for a content that some holder may still be sending.
func (a *intake) cancel(c *stage.Context, tag messages.ContentTag) {
	if w := a.wants.Get(tag); w != nil {
		if holder, ok := a.cancels.Drop(c.Now(), w); ok {
			a.stations.cancelAt(holder)
		}
	}
	a.remove(c, tag)
}

func (a *intake) remove(c *stage.Context, tag messages.ContentTag) {
	a.transfers.forget(c, tag)
	a.wants.Remove(tag)
}

// fitWants sets aside the contents that the disk has no room for, and takes up those that it now has.
func (a *intake) fitWants(c *stage.Context, room int64) {
	a.disk.setRoom(room)
	waiting := len(a.disk.tooBig)
	for _, tag := range slices.Sorted(maps.Keys(a.disk.tooBig)) {
		a.add(c, a.disk.tooBig[tag])
	}
	if len(a.disk.tooBig) < waiting {
		a.stations.askOf(holders.Holder{})
	}
	if room >= a.disk.largest {
		return
	}
	for _, w := range a.wants.InOrder() {
		if w.Content.Size-w.Have > room && !a.transfers.isSample(w.Tag) {
			a.add(c, rankedWant{Want: storage.Want{Content: w.Content}, rank: w.Rank()})
		}
	}
}

// catchUp carries out package catchup's decisions on which version of each file to fetch.
func (a *intake) catchUp(c *stage.Context) {
	e := a.versions.Step(c.Now())
	for _, end := range e.End {
		a.catalog.Send(endInterim(end))
	}
	for _, tag := range e.EndSamples {
		if a.transfers.isSample(tag) {
			a.cancel(c, tag)
		}
	}
	for _, s := range e.Samples {
		a.beginSample(s)
	}
	for _, holder := range e.AskAgain {
		a.wants.News(c.Now(), holder)
		a.stations.askOf(holder)
	}
	if e.AskWhole.Questions != nil {
		a.catalog.Offer(askWhole(e.AskWhole))
	}
	c.Wake(e.Wake)
}

func (a *intake) beginSample(s catchup.Sample) {
	tag := s.Content.Tag()
	if a.wants.Get(tag) != nil { // another file wants all of it
		return
	}
	a.transfers.samples[tag] = s
	a.wants.SetRank(a.wants.Add(s.Content, true), s.Rank)
	a.stations.askOf(a.versions.Source())
}
