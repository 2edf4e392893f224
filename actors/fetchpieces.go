package actors

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/fetch/group"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const (
	fetchesTable storage.Table = "fetches"
	// hashDetail is the detail of a piece's certificate that has its PieceHash's Round and By.
	hashDetail = "vouch"
	// resumeTime is how long the pieces of an unfinished download are kept.
	resumeTime = 7 * 24 * time.Hour
	// pollTime is how often the store is asked for pieces whose contentWhole was lost.
	pollTime = 2 * time.Second
)

// A pieceStore keeps a download's pieces in the store, as the files of a channel that
// the catalog does not know. Their certificates are unsigned, and never leave the node.
type pieceStore struct {
	store    *storage.Store
	intake   *stage.Ref
	stations []*station
	channel  messages.ChannelTag

	edition  group.Edition
	awaited  map[messages.ContentTag]group.PieceHash
	touched  []messages.ContentTag // all contents that drop may have to discard
	polledAt time.Time
}

// A downloadNote is what the store keeps of a download beside its pieces.
type downloadNote struct {
	Edition group.Edition `json:"edition"`
	Begun   time.Time     `json:"begun"`
}

func newPieceStore(store *storage.Store, intake *stage.Ref, stations []*station, channel messages.ChannelTag) *pieceStore {
	return &pieceStore{store: store, intake: intake, stations: stations, channel: channel, awaited: map[messages.ContentTag]group.PieceHash{}}
}

func (s *pieceStore) noteKey() []byte { return binary.BigEndian.AppendUint64(nil, uint64(s.channel)) }

// tidyDownloads drops downloads that were given up long ago, and keeps the others
// from being asked for until they resume. What fails is tried at the next start.
func tidyDownloads(now time.Time, store *storage.Store, intake *stage.Ref) {
	for n, err := range store.Notes(fetchesTable, nil) {
		if err != nil || len(n.Key) != 8 {
			return
		}
		var note downloadNote
		s := newPieceStore(store, intake, nil, messages.ChannelTag(binary.BigEndian.Uint64(n.Key)))
		if json.Unmarshal(n.Value, &note) != nil || now.Sub(note.Begun) > resumeTime {
			_ = s.drop()
		} else {
			s.suspend()
		}
	}
}

// resume returns what an earlier run has left. What cannot be read is fetched again.
func (s *pieceStore) resume() (_ group.Edition, kept []group.PieceHash, ok bool) {
	var note downloadNote
	if text, err := s.store.Note(fetchesTable, s.noteKey()); err != nil || json.Unmarshal(text, &note) != nil {
		return group.Edition{}, nil, false
	}
	for f, err := range s.store.Files(s.channel) {
		if err != nil {
			break
		}
		cert := f.Latest
		h := group.PieceHash{Size: int(cert.Content.Size), Root: cert.Content.Root}
		if _, err := fmt.Sscan(cert.Path+" "+cert.Details[hashDetail], &h.Piece, &h.Round, &h.By); err == nil {
			kept = append(kept, h)
		}
	}
	s.edition = note.Edition
	return s.edition, kept, true
}

// apply does the part of a member's effects that is for the store. It returns
// the pieces that the store has proved, and the assembled ones that failed their hash.
func (s *pieceStore) apply(now time.Time, e group.Effects) (gained []group.PieceHash, rejected []int, err error) {
	if e.Edition != nil {
		s.edition = *e.Edition
		note, _ := json.Marshal(downloadNote{s.edition, now}) // of plain fields
		if err := s.clear(); err != nil {
			return nil, nil, err
		}
		if err := s.store.PutNote(fetchesTable, s.noteKey(), note); err != nil {
			return nil, nil, err
		}
	}
	for _, h := range e.Keep {
		whole, err := s.keep(h)
		if err != nil {
			return gained, nil, err
		}
		if whole {
			gained = append(gained, h)
		}
	}
	s.ask(e.Want)
	for _, piece := range e.Assembled {
		_, err := s.store.PutChunk(piece.Content().Tag(), 0, piece.Data)
		switch {
		case err == nil:
			gained = append(gained, piece.PieceHash)
			delete(s.awaited, piece.Content().Tag())
		case errors.Is(err, storage.ErrWrongChunk), errors.Is(err, storage.ErrNotFound):
			rejected = append(rejected, piece.Piece)
		default:
			return gained, rejected, err
		}
	}
	return gained, rejected, nil
}

// keep has the store await a piece, and reports whether it holds the piece already.
func (s *pieceStore) keep(h group.PieceHash) (whole bool, err error) {
	cert := &messages.Certificate{
		Channel: s.channel, Path: strconv.Itoa(h.Piece), Version: 1, Content: h.Content(),
		Details: map[string]string{hashDetail: fmt.Sprint(h.Round, h.By)},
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
	s.touched = append(s.touched, tag)
	whole = change.File.Complete()
	if !whole {
		s.awaited[tag] = h
	}
	return whole, nil
}

// ask has the intake fetch pieces from neighbors, as it does any content.
func (s *pieceStore) ask(pieces []group.PieceHash) {
	var m wanted
	for _, h := range pieces {
		if s.awaited[h.Content().Tag()] == h {
			m.wants = append(m.wants, rankedWant{Want: storage.Want{Content: h.Content()}})
		}
	}
	if m.wants != nil {
		s.intake.Send(m)
	}
}

func (s *pieceStore) unwant(tags []messages.ContentTag) {
	for _, tag := range tags {
		delete(s.awaited, tag)
	}
	if len(tags) > 0 {
		s.intake.Send(unwanted(tags))
	}
}

// imported notes a content that came by the uplink, and may have been on its way by radio too.
func (s *pieceStore) imported(tag messages.ContentTag) {
	if _, ok := s.awaited[tag]; ok {
		s.unwant([]messages.ContentTag{tag})
	}
	s.touched = append(s.touched, tag)
	for _, p := range s.stations {
		p.push.Send(contentChanged(tag))
		p.beacon.Offer(gainedNews{})
	}
}

// arrived returns the awaited piece that a content is, now that the store has it whole.
func (s *pieceStore) arrived(tag messages.ContentTag) (group.PieceHash, bool) {
	h, ok := s.awaited[tag]
	delete(s.awaited, tag)
	return h, ok
}

// read returns a piece, or nil. A damaged piece is mended when the joiner meets it.
func (s *pieceStore) read(h group.PieceHash) []byte {
	data, _ := s.store.Chunk(h.Content().Tag(), 0)
	return data
}

// poll returns awaited pieces that are whole, though a crash or a full mailbox has lost their contentWhole.
func (s *pieceStore) poll(now time.Time) (whole []group.PieceHash) {
	if now.Sub(s.polledAt) < pollTime+time.Duration(len(s.awaited))*time.Millisecond {
		return nil
	}
	s.polledAt = now
	for _, tag := range slices.Sorted(maps.Keys(s.awaited)) {
		if held, err := s.store.Holding(tag); err == nil && held.Have.All() {
			whole = append(whole, s.awaited[tag])
			delete(s.awaited, tag)
		}
	}
	return whole
}

// mend drops a piece that cannot be read, and awaits it again.
func (s *pieceStore) mend(ctx context.Context, h group.PieceHash) error {
	tag := h.Content().Tag()
	if _, err := s.store.Verify(ctx, tag); err != nil && !errors.Is(err, storage.ErrNotFound) {
		return err
	}
	for _, p := range s.stations {
		p.push.Send(contentChanged(tag))
	}
	s.awaited[tag] = h
	s.ask([]group.PieceHash{h})
	return nil
}

// suspend keeps the whole pieces, and stops asking for the others.
func (s *pieceStore) suspend() {
	for f, err := range s.store.Files(s.channel) {
		if err == nil && f.Wanted && !f.Complete() {
			change, _ := s.store.SetWanted(s.channel, f.Latest.File(), false) // at worst the piece is still asked for, in vain
			s.unwant(change.Unwanted)
		}
	}
}

// clear lets go of all pieces. Their bytes stay until drop, since the next edition may have the same pieces.
func (s *pieceStore) clear() error {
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
func (s *pieceStore) drop() error {
	if err := s.clear(); err != nil {
		return err
	}
	slices.Sort(s.touched)
	return errors.Join(s.store.Discard(slices.Compact(s.touched)), s.store.DeleteNote(fetchesTable, s.noteKey()))
}
