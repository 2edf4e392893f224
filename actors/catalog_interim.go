package actors

import (
	"errors"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/recent"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/engine/catchup"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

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
)

// interims is the catalog's part in fetching a file that changes faster than it
// arrives. Package catchup, which the intake runs, makes the decisions.
type interims struct {
	store    *storage.Store
	files    *fileIndex
	stations stations
	node     messages.SenderID
	asked    recent.Map[fileKey, time.Time] // when neighbors were asked for an older, whole version
}

func (t *interims) end(c *stage.Context, m endInterim) {
	changes, stillWanted, err := t.store.DropInterim(m.Tag)
	t.files.errors.check(c.Now(), err)
	if err != nil {
		return
	}
	if !stillWanted {
		t.files.unwanted = append(t.files.unwanted, m.Tag)
	}
	for _, change := range changes {
		if id := change.File.Latest.File(); id != m.ID {
			t.goOn(c, fileKey{change.File.Latest.Channel, id})
		}
	}
	t.goOn(c, fileKey{m.Channel, m.ID})
}

// goOn starts fetching a file's next version, and exports the version that has just become readable.
// The index shows neither change, since it knows only the latest version.
func (t *interims) goOn(c *stage.Context, file fileKey) {
	f, err := t.store.File(file.channel, file.id)
	ch := t.files.channels[file.channel]
	if errors.Is(err, storage.ErrNotFound) || ch == nil || err == nil && (!f.Wanted || f.Latest.Deleted) {
		return
	}
	var change storage.Change
	if err == nil {
		change, err = t.store.SetWanted(file.channel, file.id, true) // it is wanted already, so this only reads
	}
	t.files.errors.check(c.Now(), err)
	t.files.apply(c, change)
	if change.Want == nil {
		return
	}
	t.files.children.draft(change.File)
	if change.File.Readable != nil {
		t.files.children.export(file)
	}
}

func (t *interims) ask(now time.Time, m askWhole) {
	var questions []messages.Message
	for _, q := range m.Questions {
		t.asked.Put(fileKey{q.Channel, q.File}, now, maxAskedWhole)
		questions = append(questions, q)
	}
	t.stations[m.Holder.Radio].push.Offer(say{m.Holder.ID, push.Cheapest, [][]messages.Message{questions}})
}

func (t *interims) answer(p *station, from messages.SenderID, m *messages.AskWhole) {
	if m.To != t.node || !t.files.index.Has(m.Channel) {
		return
	}
	f, err := t.store.File(m.Channel, m.File)
	if err == nil && f.Readable != nil && !f.Complete() && f.Readable.Version > m.After {
		p.push.Offer(say{from, push.Cheapest, [][]messages.Message{f.Readable.Fit(p.info.MTU - messages.FrameOverhead)}})
	}
}

// learnOlder takes in a certificate older than the one held, if it answers an AskWhole.
func (t *interims) learnOlder(c *stage.Context, from holders.Holder, ch *catalog.Channel, cert *messages.Certificate) {
	file := fileKey{ch.Tag, cert.File()}
	if c.Now().Sub(t.asked.Get(file)) > answerWait || !cert.SignedBy(ch.Ticket) {
		return
	}
	change, err := t.store.SetInterim(cert)
	t.files.errors.check(c.Now(), err)
	if err != nil || !change.Stored {
		return
	}
	t.asked.Put(file, time.Time{}, maxAskedWhole)
	t.files.wanted.from = from
	t.files.apply(c, change)
	if change.File.Interim != nil {
		t.files.wanted.wants[len(t.files.wanted.wants)-1].file.Offered = true
	} else { // its content was whole already
		t.goOn(c, file)
	}
}
