package publish

import (
	"errors"
	"fmt"
	"sync"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// ErrMended says that a change may have been lost while the store was mended.
var ErrMended = errors.New("the store had to be mended meanwhile, and this may not have been saved; check the disk, and try again")

var (
	errSuperseded = errors.New("another version of it was signed meanwhile; try again")
	errNotStored  = errors.New("its bytes left the store before they were signed; try again")
)

// A proposal is a certificate that waits for its version and its signature.
type proposal struct {
	cert *messages.Certificate
	// base, if set, is the version that the proposal follows. If the store has
	// another by now, the proposal may be stale, and is refused.
	base *messages.Record
	// above is a version on the air that the proposal must outrank.
	above uint64
	// adopted is true if a neighbor brought cert, which is signed already.
	adopted bool
	note    *fileNote // if set, it is stored with the certificate

	err error // the result: why this proposal was not signed
}

// sealing says what a commit signs beside its proposals.
type sealing int

const (
	unsealed sealing = iota // nothing
	sealed                  // the listing and the seal, where those held are out of date
	resealed                // the same, but a channel that a neighbor knows as unlisted stays so
)

// A signer gives out version numbers. Its lock is held from reading a file's
// last version until the next is durable, so that no number is given twice.
type signer struct {
	Options
	journal journal

	mu    sync.Mutex
	mends int // when the sums were read
	sums  map[messages.ChannelTag]*channelSum
	// commits counts for each channel, so that a run can tell that it was not alone.
	commits map[messages.ChannelTag]int
}

func newSigner(o Options) *signer {
	return &signer{
		Options: o, journal: journal{store: o.Store},
		sums: map[messages.ChannelTag]*channelSum{}, commits: map[messages.ChannelTag]int{},
	}
}

// commit signs proposals, makes them durable, and then announces them. A proposal that
// is refused gets its err, and holds up no other. If commit itself fails, nothing has been announced,
// though a certificate that had reached the disk may yet be.
func (s *signer) commit(ticket messages.Ticket, proposals []*proposal, how sealing) error {
	err := s.commitInTurn(ticket, proposals, how)
	var unused []messages.ContentTag
	for _, d := range proposals {
		if (err != nil || d.err != nil) && !d.adopted && !d.cert.Deleted {
			unused = append(unused, d.cert.Content.Tag())
		}
	}
	if unused != nil && !s.journal.waiting.Load() {
		_ = s.Store.Discard(unused) // what stays is reclaimed later
	}
	return err
}

func (s *signer) commitInTurn(ticket messages.Ticket, proposals []*proposal, how sealing) error {
	key, err := s.Key()
	if err != nil {
		return err
	}
	if messages.PublicKeyOf(key) != ticket.Publisher {
		return fmt.Errorf("this home no longer has the key that channel %q was made with", ticket.Name)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	tag := ticket.Channel().Tag()
	sum, err := s.sum(tag)
	if err != nil {
		return err
	}
	b := &batch{signer: s, key: key, ticket: ticket, tag: tag, sum: *sum, latest: map[place]*messages.Certificate{}}
	for _, d := range proposals {
		if err := b.add(d); err != nil {
			return err
		}
	}
	if err := b.close(how); err != nil {
		return err
	}
	if len(proposals) > 0 {
		s.commits[tag]++
	}
	if err := s.makeDurable(b.certs); err != nil {
		return err
	}
	if err := s.replay(); err != nil {
		return err
	}
	*sum = b.sum
	if how != unsealed {
		_ = s.Store.Flush() // empties the journal on the disk too; the certificates are safe either way
	}
	return nil
}

// makeDurable returns nil once certs are in the journal, and safe from a power cut.
func (s *signer) makeDurable(certs []*messages.Certificate) error {
	err := s.journal.write(certs)
	if err == nil {
		err = s.Store.Flush()
	}
	if err == nil && s.Mends() != s.mends {
		err = ErrMended
	}
	if err != nil {
		s.journal.abandonLast()
	}
	return err
}

// replay moves the journal, which must be durable, into the store's files.
func (s *signer) replay() error {
	changes, err := s.journal.replay()
	if len(changes) > 0 {
		s.Announce(changes)
	}
	if err != nil {
		clear(s.sums)
	}
	return err
}

func (s *signer) recover() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.catchUp()
}

// catchUp brings the store's files up to the last certificate that was ever durable.
func (s *signer) catchUp() error {
	if mends := s.Mends(); mends != s.mends {
		s.mends = mends
		clear(s.sums)
	}
	if empty, err := s.journal.isEmpty(); empty || err != nil {
		return err
	}
	clear(s.sums)
	if err := s.Store.Flush(); err != nil {
		return err
	}
	return s.replay()
}

// sum returns a channel's sum, which it reads from the store the first time.
func (s *signer) sum(tag messages.ChannelTag) (*channelSum, error) {
	if err := s.catchUp(); err != nil {
		return nil, err
	}
	if sum := s.sums[tag]; sum != nil {
		return sum, nil
	}
	sum := new(channelSum)
	for f, err := range s.Store.Files(tag) {
		if err != nil {
			return nil, err
		}
		sum.replace(nil, f.Latest)
	}
	s.sums[tag] = sum
	return sum, nil
}

// look returns a channel's sum, and how many commits the channel has had.
func (s *signer) look(tag messages.ChannelTag) (channelSum, int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sum, err := s.sum(tag)
	if err != nil {
		return channelSum{}, 0, err
	}
	return *sum, s.commits[tag], nil
}

// announceWhole tells the node of files that an import has made whole.
func (s *signer) announceWhole(files []storage.File) {
	var changes []storage.Change
	for _, f := range files {
		changes = append(changes, storage.Change{File: f, Stored: true})
	}
	if changes != nil {
		s.Announce(changes)
	}
}

// TooManyFiles is the error of a channel that has reached the limit on its files.
func TooManyFiles(limit int) error {
	return fmt.Errorf("the channel has more than the limit of %d files, counting deleted ones; raise max_files, or use several channels", limit)
}

// dropNote deletes the note of a file that is deleted or was never signed, unless another run has just signed it.
func (s *signer) dropNote(tag messages.ChannelTag, id messages.FileID) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.catchUp(); err != nil {
		return err
	}
	held, err := heldFile(s.Store, tag, id)
	if err != nil || held.Latest != nil && !held.Latest.Deleted {
		return err
	}
	return s.Store.DeleteNote(publishedTable, noteKey(tag, id))
}
