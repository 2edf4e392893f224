package export

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const exportedTable storage.Table = "exported"

// The kinds of note in a ledger.
const (
	kindEntry   = 'e' // file id: where the file stands
	kindIntent  = 'i' // file id: the writes under way, on a disk without marks
	kindLost    = 'l' // file id: writes that went missing on such a disk, and may return with their drive
	kindProof   = 'p' // file id: its proof
	kindClaim   = 'c' // folded name: the file that stands there
	kindFolder  = 'f' // folded name, name: a folder that passby made
	kindWaiting = 'w' // folded name, file id: a file set aside because that name was taken
)

// A ledger is what the store remembers of one channel in one export folder.
type ledger struct {
	store  *storage.Store
	prefix []byte
}

// A receipt describes the bytes of a version well enough to know them again
// when the store no longer has them. It is also the mark on an exported file.
type receipt struct {
	messages.Record
	Size      int64
	ChunkSize uint32
	Content   messages.ContentTag
}

func receiptOf(c *messages.Certificate) receipt {
	return receipt{c.Record(), c.Content.Size, uint32(c.Content.ChunkSize), c.Content.Tag()}
}

// An entry says where a version stands. Its target is empty if none does.
type entry struct {
	entryHead
	target  string
	blocker string // the taken name that keeps it from its own, with a final slash if a folder belongs there
}

type entryHead struct {
	Receipt receipt
	Own     bool // if not, the user had the same bytes there already
}

func (l ledger) idKey(kind byte, id messages.FileID) []byte {
	return notes.AppendID(append(slices.Clip(l.prefix), kind), id)
}

func (l ledger) nameKey(kind byte, name string) []byte {
	return slices.Concat(l.prefix, []byte{kind}, []byte(fold(strings.TrimSuffix(name, "/"))), []byte{0})
}

func (l ledger) entry(id messages.FileID) (entry, error) {
	head, text, ok, err := notes.Read[entryHead](l.store, exportedTable, l.idKey(kindEntry, id))
	if !ok {
		return entry{}, err
	}
	target, blocker, _ := strings.Cut(text, "\x00")
	return entry{head, target, blocker}, nil
}

// replace records that a file has gone from old to now.
func (l ledger) replace(id messages.FileID, old, now entry) error {
	if now.blocker != "" {
		if err := l.store.PutNote(exportedTable, notes.AppendID(l.nameKey(kindWaiting, now.blocker), id), []byte{notes.Format}); err != nil {
			return err
		}
	}
	if old.blocker != "" && !slices.Equal(l.nameKey(kindWaiting, old.blocker), l.nameKey(kindWaiting, now.blocker)) {
		if err := l.store.DeleteNote(exportedTable, notes.AppendID(l.nameKey(kindWaiting, old.blocker), id)); err != nil {
			return err
		}
	}
	if now == (entry{}) {
		return l.store.DeleteNote(exportedTable, l.idKey(kindEntry, id))
	}
	return l.store.PutNote(exportedTable, l.idKey(kindEntry, id), notes.Encode(now.entryHead, now.target+"\x00"+now.blocker))
}

// waiting lists the files that were set aside because name was taken.
func (l ledger) waiting(name string) (ids []messages.FileID, err error) {
	prefix := l.nameKey(kindWaiting, name)
	for note, err := range l.store.Notes(exportedTable, prefix) {
		if err != nil {
			return nil, err
		}
		ids = append(ids, messages.FileID(binary.BigEndian.Uint64(note.Key[len(prefix):])))
	}
	return ids, nil
}

// used reports whether any file was ever recorded.
func (l ledger) used() (bool, error) {
	for _, err := range l.store.Notes(exportedTable, append(slices.Clip(l.prefix), kindEntry)) {
		return err == nil, err
	}
	return false, nil
}

// proof returns zero if there is none.
func (l ledger) proof(id messages.FileID) (proof, error) {
	p, _, _, err := notes.Read[proof](l.store, exportedTable, l.idKey(kindProof, id))
	return p, err
}

func (l ledger) putProof(id messages.FileID, p proof) error {
	if p == (proof{}) {
		return l.store.DeleteNote(exportedTable, l.idKey(kindProof, id))
	}
	return l.store.PutNote(exportedTable, l.idKey(kindProof, id), notes.Encode(p, ""))
}

// recentReceipts is a note of kindIntent or kindLost, newest first.
type recentReceipts [4]receipt

func (l ledger) recent(kind byte, id messages.FileID) ([]receipt, error) {
	all, _, _, err := notes.Read[recentReceipts](l.store, exportedTable, l.idKey(kind, id))
	return slices.DeleteFunc(all[:], func(r receipt) bool { return r.Version == 0 }), err
}

func (l ledger) addRecent(kind byte, r receipt) error {
	earlier, err := l.recent(kind, r.File)
	if err != nil || slices.Contains(earlier, r) {
		return err
	}
	all := recentReceipts{r}
	copy(all[1:], earlier)
	return l.store.PutNote(exportedTable, l.idKey(kind, r.File), notes.Encode(all, ""))
}

// lose remembers a write that was not found again, and may be on a drive that is
// away. If both that drive and the present one keep marks, there is no need.
func (l ledger) lose(r receipt, present proof) error {
	if before, err := l.proof(r.File); err != nil || !before.Unmarked && !present.Unmarked {
		return err
	}
	return l.addRecent(kindLost, r)
}

func (l ledger) dropIntent(id messages.FileID) error {
	return l.store.DeleteNote(exportedTable, l.idKey(kindIntent, id))
}

// claimant returns the file last written under name or one that folds alike, and its exact name.
func (l ledger) claimant(name string) (id messages.FileID, exact string, ok bool, err error) {
	return notes.Read[messages.FileID](l.store, exportedTable, l.nameKey(kindClaim, name))
}

func (l ledger) claim(name string, id messages.FileID) error {
	return l.store.PutNote(exportedTable, l.nameKey(kindClaim, name), notes.Encode(id, name))
}

func (l ledger) dropClaim(name string, id messages.FileID) error {
	if claimant, exact, ok, err := l.claimant(name); !ok || claimant != id || exact != name {
		return err
	}
	return l.store.DeleteNote(exportedTable, l.nameKey(kindClaim, name))
}

// folders lists the folders that passby made under name or one that folds alike.
func (l ledger) folders(name string) (names []string, err error) {
	prefix := l.nameKey(kindFolder, name)
	for note, err := range l.store.Notes(exportedTable, prefix) {
		if err != nil {
			return nil, err
		}
		names = append(names, string(note.Key[len(prefix):]))
	}
	return names, nil
}

func (l ledger) addFolder(name string) error {
	return l.store.PutNote(exportedTable, append(l.nameKey(kindFolder, name), name...), []byte{notes.Format})
}

func (l ledger) dropFolder(name string) error {
	return l.store.DeleteNote(exportedTable, append(l.nameKey(kindFolder, name), name...))
}
