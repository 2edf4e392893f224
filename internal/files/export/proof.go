package export

import (
	"context"
	"io"
	"io/fs"

	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
)

// A proof says which content an exported file had when it had a certain stamp.
// It lets a look at the disk stand in for reading the file again.
type proof struct {
	Stamp    ondisk.Stamp
	Content  messages.ContentTag
	Location location // in the file's mark
	Unmarked bool     // the disk refused the mark
}

// proved reports whether the exporter can leave j's file alone: nothing has
// touched it since it was written or hashed, and its mark is up to date.
func (b *batch) proved(j *job, info fs.FileInfo) (bool, error) {
	p, err := b.ledger.proof(j.File)
	markIsRight := !j.old.Own || p.Unmarked || p.Location == b.locate(j.old.target)
	return p.Stamp == ondisk.StampOf(info) && p.Content == j.receipt.Content && markIsRight, err
}

// prove notes for the ledger that the file at name has j's bytes, unless it has
// been written since it looked like before.
func (b *batch) prove(j *job, name string, before fs.FileInfo, marked bool) {
	now, _ := b.disk.lstat(name) // without a proof, the next scan hashes the file
	if now != nil && before != nil && now.Size() == j.Size && now.ModTime().Equal(before.ModTime()) {
		j.proof = proof{ondisk.StampOf(now), j.receipt.Content, b.locate(name), !marked}
	}
}

// holds reports whether the file at j's target has j's bytes. It hashes the file
// only if the stamp has changed, and then keeps the outcome.
func (b *batch) holds(ctx context.Context, j *job, info fs.FileInfo) (bool, error) {
	if !info.Mode().IsRegular() || info.Size() != j.Size {
		return false, nil
	}
	p, err := b.ledger.proof(j.File)
	if err != nil || p.Stamp == ondisk.StampOf(info) {
		return p.Content == j.receipt.Content, err
	}
	f, err := b.disk.open(j.old.target)
	if err != nil {
		return false, err
	}
	defer func() { _ = f.Close() }()
	p.Stamp, p.Location = ondisk.StampOf(info), location{}
	if p.Content, err = hashFile(ctx, f, j.receipt); err != nil {
		return false, err
	}
	_ = b.ledger.putProof(j.File, p) // it only saves hashing again
	return p.Content == j.receipt.Content, nil
}

// hashFile returns the tag that f's bytes have when they are cut as r's are.
func hashFile(ctx context.Context, f io.ReaderAt, r receipt) (messages.ContentTag, error) {
	if err := (messages.Content{Size: r.Size, ChunkSize: int(r.ChunkSize)}).Check(); err != nil {
		return 0, err
	}
	c, err := ondisk.Hash(ctx, io.NewSectionReader(f, 0, r.Size), r.Size, int(r.ChunkSize))
	return c.Tag(), err
}
