package actors

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/passby-net/passby/internal/fetch/group"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const (
	fetchesTable storage.Table = "fetches"
	// resumeTime is how long the pieces of an unfinished download are kept.
	resumeTime = 7 * 24 * time.Hour
	// overlookTime is how often the store is asked for pieces whose news was lost.
	overlookTime = 2 * time.Second
)

// A shelf keeps a download's pieces in the store, as the files of a channel that
// the catalog does not know. Their certificates are unsigned, and stay here.
type shelf struct {
	*wiring
	channel  messages.ChannelTag
	edition  group.Edition
	awaited  map[messages.ContentTag]group.Vouch
	touched  []messages.ContentTag // all that may be left to discard
	lookedAt time.Time
}

type shelfNote struct {
	Edition group.Edition `json:"edition"`
	Begun   time.Time     `json:"begun"`
}

func newShelf(w *wiring, channel messages.ChannelTag) *shelf {
	return &shelf{wiring: w, channel: channel, awaited: map[messages.ContentTag]group.Vouch{}}
}

func (s *shelf) noteKey() []byte { return binary.BigEndian.AppendUint64(nil, uint64(s.channel)) }

// tidyShelves drops downloads that were given up long ago, and keeps the others
// from being asked for until they resume. What fails is tried at the next start.
func (w *wiring) tidyShelves(now time.Time) {
	for n, err := range w.store.Notes(fetchesTable, nil) {
		if err != nil || len(n.Key) != 8 {
			return
		}
		var note shelfNote
		s := newShelf(w, messages.ChannelTag(binary.BigEndian.Uint64(n.Key)))
		if json.Unmarshal(n.Value, &note) != nil || now.Sub(note.Begun) > resumeTime {
			_ = s.drop()
		} else {
			s.rest()
		}
	}
}

// load returns what an earlier run has left. What cannot be read is fetched again.
func (s *shelf) load() (_ group.Edition, kept []group.Vouch, ok bool) {
	var note shelfNote
	if text, err := s.store.Note(fetchesTable, s.noteKey()); err != nil || json.Unmarshal(text, &note) != nil {
		return group.Edition{}, nil, false
	}
	for f, err := range s.store.Files(s.channel) {
		if err != nil {
			break
		}
		cert := f.Latest
		v := group.Vouch{Size: int(cert.Content.Size), Root: cert.Content.Root}
		if _, err := fmt.Sscan(cert.Path+" "+cert.Details["vouch"], &v.Piece, &v.Round, &v.By); err == nil {
			kept = append(kept, v)
		}
	}
	s.edition = note.Edition
	return s.edition, kept, true
}

// apply does the part of a member's effects that is for the store.
func (s *shelf) apply(now time.Time, e group.Effects) (gained []group.Vouch, lost []int, err error) {
	if e.Edition != nil {
		s.edition = *e.Edition
		note, _ := json.Marshal(shelfNote{s.edition, now}) // of plain fields
		if err := s.clear(); err != nil {
			return nil, nil, err
		}
		if err := s.store.PutNote(fetchesTable, s.noteKey(), note); err != nil {
			return nil, nil, err
		}
	}
	for _, v := range e.Keep {
		whole, err := s.keep(v)
		if err != nil {
			return gained, nil, err
		}
		if whole {
			gained = append(gained, v)
		}
	}
	s.ask(e.Want)
	for _, j := range e.Joined {
		_, err := s.store.PutChunk(j.Content().Tag(), 0, j.Data)
		switch {
		case err == nil:
			gained = append(gained, j.Vouch)
			delete(s.awaited, j.Content().Tag())
		case errors.Is(err, storage.ErrWrongChunk), errors.Is(err, storage.ErrNotFound):
			lost = append(lost, j.Piece)
		default:
			return gained, lost, err
		}
	}
	return gained, lost, nil
}

func (s *shelf) keep(v group.Vouch) (whole bool, err error) {
	cert := &messages.Certificate{
		Channel: s.channel, Path: strconv.Itoa(v.Piece), Version: 1, Content: v.Content(),
		Details: map[string]string{"vouch": fmt.Sprint(v.Round, v.By)},
	}
	if held, err := s.store.File(s.channel, cert.File()); err == nil {
		cert.Version = held.Latest.Version + 1
	}
	change, err := s.store.Accept(cert, true)
	if err != nil {
		return false, err
	}
	s.unwant(change.Unwanted)
	tag := cert.Content.Tag()
	if s.touched = append(s.touched, tag); change.Want != nil {
		s.awaited[tag] = v
	}
	return change.Want == nil, nil
}

// ask has the intake fetch pieces from neighbors, as it does any content.
func (s *shelf) ask(pieces []group.Vouch) {
	var m wanted
	for _, v := range pieces {
		if s.awaited[v.Content().Tag()] == v {
			m.wants = append(m.wants, rankedWant{Want: storage.Want{Content: v.Content()}})
		}
	}
	if m.wants != nil {
		s.intake.Send(m)
	}
}

func (s *shelf) unwant(tags []messages.ContentTag) {
	for _, tag := range tags {
		delete(s.awaited, tag)
	}
	if len(tags) > 0 {
		s.intake.Send(unwanted(tags))
	}
}

// imported notes a content that came by the uplink, and may have been on its way by radio too.
func (s *shelf) imported(tag messages.ContentTag) {
	if _, ok := s.awaited[tag]; ok {
		s.unwant([]messages.ContentTag{tag})
	}
	s.touched = append(s.touched, tag)
	for _, p := range s.ports {
		p.push.Send(contentChanged(tag))
		p.beacon.Offer(gainedNews{})
	}
}

// overlooked returns awaited pieces that are whole, whose news a crash or a full mailbox has lost.
func (s *shelf) overlooked(now time.Time) (whole []group.Vouch) {
	if now.Sub(s.lookedAt) < overlookTime+time.Duration(len(s.awaited))*time.Millisecond {
		return nil
	}
	s.lookedAt = now
	for _, tag := range slices.Sorted(maps.Keys(s.awaited)) {
		if h, err := s.store.Holding(tag); err == nil && h.Have.All() {
			whole = append(whole, s.awaited[tag])
			delete(s.awaited, tag)
		}
	}
	return whole
}

// mend drops a piece that cannot be read, and awaits it again.
func (s *shelf) mend(v group.Vouch) error {
	tag := v.Content().Tag()
	if _, err := s.store.Verify(s.life, tag); err != nil && !errors.Is(err, storage.ErrNotFound) {
		return err
	}
	for _, p := range s.ports {
		p.push.Send(contentChanged(tag))
	}
	s.awaited[tag] = v
	s.ask([]group.Vouch{v})
	return nil
}

// rest keeps the whole pieces, and stops asking for the others.
func (s *shelf) rest() {
	for f, err := range s.store.Files(s.channel) {
		if err == nil && f.Wanted && !f.Complete() {
			change, _ := s.store.SetWanted(s.channel, f.Latest.File(), false) // at worst it is asked for in vain
			s.unwant(change.Unwanted)
		}
	}
}

// clear lets go of all pieces. They stay until drop, since the next edition may have the same.
func (s *shelf) clear() error {
	for f, err := range s.store.Files(s.channel) {
		if err == nil {
			s.touched = append(s.touched, f.Latest.Content.Tag())
		}
	}
	tags, err := s.store.DropChannel(s.channel)
	s.unwant(tags)
	clear(s.awaited)
	return err
}

// drop leaves nothing of the download in the store.
func (s *shelf) drop() error {
	if err := s.clear(); err != nil {
		return err
	}
	slices.Sort(s.touched)
	return errors.Join(s.store.Discard(slices.Compact(s.touched)), s.store.DeleteNote(fetchesTable, s.noteKey()))
}
