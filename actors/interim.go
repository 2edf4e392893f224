package actors

import (
	"errors"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catchup"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// The catalog's part in fetching a file that changes faster than it arrives.
// Package catchup, which the intake runs, makes the decisions.

const (
	// An older certificate is taken only within answerWait of asking for it, so that replaying one does no harm.
	answerWait    = time.Minute
	maxAskedWhole = 1024
)

type (
	// endInterim says that a file's interim version is whole, or is given up.
	endInterim catchup.End
	// askWhole asks for questions to be sent, and their answers to be expected.
	askWhole catchup.AskWhole
	fileKey  struct {
		channel messages.ChannelTag
		id      messages.FileID
	}
)

// wantOf returns what the intake is told of an unfinished file.
func (k *catalog) wantOf(ch *channel, f storage.File, begun bool) rankedWant {
	latest := f.Latest
	w := rankedWant{
		Want: storage.Want{Content: latest.Content, Begun: begun}, rank: k.rank(ch, latest), have: f.HaveBytes,
		file: catchup.File{Channel: ch.tag, ID: latest.File(), Content: latest.Content, Newest: latest.Version},
	}
	if f.Readable != nil {
		w.file.Whole = f.Readable.Version
	}
	if f.Interim != nil {
		w.Content, w.have, w.file.Interim = f.Interim.Content, 0, f.Interim.Version
	}
	return w
}

func (k *catalog) endInterim(c *stage.Context, m endInterim) {
	changes, stillWanted, err := k.store.DropInterim(m.Tag)
	k.check(c, err)
	if err != nil {
		return
	}
	if !stillWanted {
		k.unwanted = append(k.unwanted, m.Tag)
	}
	for _, change := range changes {
		if id := change.File.Latest.File(); id != m.ID {
			k.goOn(c, fileKey{change.File.Latest.Channel, id})
		}
	}
	k.goOn(c, fileKey{m.Channel, m.ID})
}

// goOn has a file's next version fetched, and the one that has become readable
// exported. The index shows neither change, since it knows only the latest.
func (k *catalog) goOn(c *stage.Context, file fileKey) {
	f, err := k.store.File(file.channel, file.id)
	ch := k.channels[file.channel]
	if errors.Is(err, storage.ErrNotFound) || ch == nil || err == nil && (!f.Wanted || f.Latest.Deleted) {
		return
	}
	var change storage.Change
	if err == nil {
		change, err = k.store.SetWanted(file.channel, file.id, true) // it is wanted already, so this only reads
	}
	k.check(c, err)
	k.apply(c, change)
	if change.Want == nil {
		return
	}
	k.draft(ch, change.File)
	if change.File.Readable != nil {
		k.export(ch, file.id)
	}
}

func (k *catalog) askWhole(now time.Time, m askWhole) {
	var questions []messages.Message
	for _, q := range m.Questions {
		k.askedWhole.Put(fileKey{q.Channel, q.File}, now, maxAskedWhole)
		questions = append(questions, q)
	}
	k.ports[m.Holder.Radio].push.Offer(say{m.Holder.ID, push.Cheapest, [][]messages.Message{questions}})
}

func (k *catalog) answerWhole(p *port, from messages.SenderID, m *messages.AskWhole) {
	if m.To != k.id || !k.index.Has(m.Channel) {
		return
	}
	f, err := k.store.File(m.Channel, m.File)
	if err == nil && f.Readable != nil && !f.Complete() && f.Readable.Version > m.After {
		p.push.Offer(say{from, push.Cheapest, [][]messages.Message{f.Readable.Fit(p.info.MTU - messages.FrameOverhead)}})
	}
}

// learnOlder takes in a certificate older than the one held, if it answers an AskWhole.
func (k *catalog) learnOlder(c *stage.Context, from holders.Holder, ch *channel, cert *messages.Certificate) {
	file := fileKey{ch.tag, cert.File()}
	if c.Now().Sub(k.askedWhole.Get(file)) > answerWait || !cert.SignedBy(ch.Ticket) {
		return
	}
	change, err := k.store.SetInterim(cert)
	k.check(c, err)
	if err != nil || !change.Stored {
		return
	}
	k.askedWhole.Put(file, time.Time{}, maxAskedWhole)
	k.wanted.from = from
	k.apply(c, change)
	if change.File.Interim != nil {
		k.wanted.wants[len(k.wanted.wants)-1].file.Offered = true
	} else { // its content was whole already
		k.goOn(c, file)
	}
}
