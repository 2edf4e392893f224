package export

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
)

// errAhead says that the folder has a later version than the store, which a power
// cut or a new subscription has set back.
var errAhead = errors.New("the folder has a later version, which is kept; to take this one instead, remove that")

// An occupant is whatever stands at a name, as one job sees it.
type occupant struct {
	info fs.FileInfo // nil if the name is free
	own  *receipt    // set if it is a version of the job's file, as passby wrote it
	same bool        // it has the bytes that the job is to write
}

// inspect goes by the bytes, since size and time miss the editors that keep them.
func (b *batch) inspect(ctx context.Context, j *job, name string) (o occupant, err error) {
	o.info, err = b.disk.lstat(name)
	if o.info == nil || !o.info.Mode().IsRegular() {
		return o, err
	}
	if taken, err := b.claimedByOther(j, name); taken || err != nil {
		return o, err
	}
	f, err := b.disk.open(name)
	if errors.Is(err, fs.ErrPermission) {
		return o, nil
	} else if err != nil {
		return o, err
	}
	defer func() { _ = f.Close() }()
	receipts, err := b.receipts(j, name, f)
	if err != nil {
		return o, err
	}
	for _, r := range receipts {
		if match, err := j.matches(ctx, name, f, o.info, r); err != nil {
			return o, err
		} else if match {
			o.own = &r
			break
		}
	}
	if o.own != nil && o.own.Version > j.Version {
		return o, errAhead
	}
	if o.own != nil {
		o.same = o.own.Content == j.receipt.Content
		j.foundOld = j.foundOld || name == j.old.target && o.own.Content == j.old.Receipt.Content
	} else if !j.cert.Deleted {
		if o.same, err = j.matches(ctx, name, f, o.info, j.receipt); err != nil {
			return o, err
		}
	}
	// What was edited or replaced during the hashing is the user's.
	now, err := b.disk.lstat(name)
	if now == nil || ondisk.StampOf(now) != ondisk.StampOf(o.info) {
		return occupant{info: now}, err
	}
	return o, nil
}

// receipts lists what passby may have written at name for j's file. The mark
// and the intent tell of writes whose ledger entry was lost in a crash.
func (b *batch) receipts(j *job, name string, f *os.File) (receipts []receipt, err error) {
	if j.old.Own && j.old.target == name {
		receipts = append(receipts, j.old.Receipt)
	}
	if mark, _, ok := notes.Decode[receipt](markOf(f)); ok && mark.File == j.File {
		receipts = append(receipts, mark)
	}
	begun, err := b.ledger.recent(kindIntent, j.File)
	if err != nil {
		return nil, err
	}
	j.intended = j.intended || len(begun) > 0
	lost, err := b.ledger.recent(kindLost, j.File)
	return slices.Concat(receipts, begun, lost), err
}

// claimedByOther reports whether name leads to another file of the channel, as
// on a disk that folds case. The bytes cannot tell, since the two may be equal.
func (b *batch) claimedByOther(j *job, name string) (bool, error) {
	id, exact, ok, err := b.ledger.claimant(name)
	return ok && id != j.File && b.disk.same(exact, name), err
}

// hashes are the outcomes of hashing files, so that a job need not do so twice.
type hashes map[hashed]messages.ContentTag

type hashed struct {
	name      string
	stamp     ondisk.Stamp
	chunkSize uint32
}

func (j *job) matches(ctx context.Context, name string, f *os.File, info fs.FileInfo, r receipt) (bool, error) {
	if info.Size() != r.Size || (messages.Content{Size: r.Size, ChunkSize: int(r.ChunkSize)}).Check() != nil {
		return false, nil
	}
	key := hashed{name, ondisk.StampOf(info), r.ChunkSize}
	if tag, ok := j.hashes[key]; ok {
		return tag == r.Content, nil
	}
	start := time.Now()
	tag, err := hashFile(ctx, f, r)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	if key.stamp.Settled(start, time.Now()) {
		if j.hashes == nil {
			j.hashes = hashes{}
		}
		j.hashes[key] = tag
	}
	return tag == r.Content, nil
}
