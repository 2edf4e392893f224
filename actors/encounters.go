package actors

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const (
	// encountersTable is a ring of maxEncounters notes, and a count of all that were ever put in it.
	encountersTable storage.Table = "encounters"
	// maxEncounters is about 1.5 MB on the disk, and weeks of a commuter's contacts.
	maxEncounters = 10_000
)

var encounterCountKey = []byte("count")

// An Encounter is one unbroken stay of a neighbor on a radio.
type Encounter struct {
	Neighbor string    `json:"neighbor"` // random for each run of that node
	Radio    string    `json:"radio"`
	Start    time.Time `json:"start"`
	// Seconds runs from the first frame heard to the last.
	Seconds float64 `json:"duration_s"`
	// BytesReceived counts the blocks heard from the neighbor, whoever had asked for them.
	BytesReceived int64 `json:"bytes_received"`
	// BytesSent counts the blocks sent to it, and those broadcast of contents that it was asking for.
	BytesSent int64 `json:"bytes_sent"`
	Ongoing   bool  `json:"ongoing,omitempty"`
}

// A visit is what the radio actor knows of an ongoing encounter.
type visit struct {
	first, last time.Time // zero once it has been logged
	received    int64
}

func (v *visit) heard(now time.Time) {
	v.last = now
	if v.first.IsZero() {
		v.first = now
	}
}

type (
	// listVisits asks a radio for its ongoing encounters, and with end also ends them.
	listVisits struct {
		end    bool
		answer chan []Encounter
	}
	// visits go from the radio to the push queue, which adds what was sent.
	visits struct {
		ids        []messages.SenderID
		encounters []Encounter
		listVisits
	}
	// logEncounters is for the writer.
	logEncounters []Encounter
)

// reportVisits sends the ongoing encounters with the given neighbors to the push queue, which adds the
// bytes sent.
func (a *radioActor) reportVisits(ask listVisits, entries ...*neighborEntry) {
	m, name := visits{listVisits: ask}, a.station.name()
	for _, n := range entries {
		if v := n.visit; !v.first.IsZero() {
			m.ids = append(m.ids, n.id)
			m.encounters = append(m.encounters, Encounter{
				Neighbor: n.id.String(), Radio: name, Start: v.first.UTC(), Seconds: v.last.Sub(v.first).Seconds(),
				BytesReceived: v.received, Ongoing: !ask.end,
			})
		}
		if ask.end {
			n.visit = visit{}
		}
	}
	a.station.push.Send(m)
}

func (a *radioActor) listVisits(ask listVisits) {
	var entries []*neighborEntry
	for e := a.byAge.Front(); e != nil; e = e.Next() {
		entries = append(entries, e.Value.(*neighborEntry))
	}
	a.reportVisits(ask, entries...)
}

func (m visits) complete(queue *push.Queue, writer *stage.Ref) {
	for i, id := range m.ids {
		m.encounters[i].BytesSent = queue.SentTo(id)
	}
	if m.end && len(m.encounters) > 0 {
		writer.Send(logEncounters(m.encounters))
	}
	if m.answer != nil {
		m.answer <- m.encounters
	}
}

func (m logEncounters) apply(store *storage.Store) error {
	count, err := countEncounters(store)
	if err != nil {
		return err
	}
	for _, e := range m {
		value, err := json.Marshal(e)
		if err == nil {
			err = store.PutNote(encountersTable, encounterKey(count), value)
		}
		if err != nil {
			return err
		}
		count++
	}
	return store.PutNote(encountersTable, encounterCountKey, binary.BigEndian.AppendUint64(nil, count))
}

func encounterKey(number uint64) []byte {
	return binary.BigEndian.AppendUint16(nil, uint16(number%maxEncounters))
}

func countEncounters(store *storage.Store) (uint64, error) {
	value, err := store.Note(encountersTable, encounterCountKey)
	if err != nil && !errors.Is(err, storage.ErrNotFound) {
		return 0, err
	}
	if len(value) != 8 {
		return 0, nil
	}
	return binary.BigEndian.Uint64(value), nil
}

// ongoing returns the encounters that have not ended. A radio that has just crashed has none.
func (n *Node) ongoing(ctx context.Context, end bool) (all []Encounter) {
	for _, p := range n.stations {
		ask := listVisits{end, make(chan []Encounter, 1)}
		p.radio.Send(ask)
		found, _ := await(ctx, n, glanceTime, ask.answer)
		all = append(all, found...)
	}
	return all
}

// Encounters returns the latest encounters: the ongoing ones, then the others
// from the last to end backward. The store keeps 10,000, and a limit of 0 means all.
func (n *Node) Encounters(ctx context.Context, limit int) ([]Encounter, error) {
	// Counting first keeps an encounter that ends meanwhile from being listed twice.
	count, err := countEncounters(n.store)
	all := append([]Encounter{}, n.ongoing(ctx, false)...)
	slices.SortStableFunc(all, func(a, b Encounter) int { return b.Start.Compare(a.Start) })
	if limit <= 0 {
		limit = len(all) + maxEncounters
	}
	for back := uint64(1); back <= min(count, maxEncounters) && len(all) < limit && err == nil; back++ {
		var value []byte
		var e Encounter
		if value, err = n.store.Note(encountersTable, encounterKey(count-back)); err == nil {
			err = json.Unmarshal(value, &e)
		}
		all = append(all, e)
	}
	switch {
	case n.life.Err() != nil:
		return nil, ErrClosed
	case err != nil:
		return nil, fmt.Errorf("cannot read the log of encounters: %w", err)
	}
	return all[:min(len(all), limit)], ctx.Err()
}
