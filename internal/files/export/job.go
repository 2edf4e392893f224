package export

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// A job is the export of one file.
type job struct {
	Outcome
	cert     *messages.Certificate // nil if there is nothing to write or remove
	receipt  receipt
	old, now entry
	done     bool // now is to replace old in the ledger
	intended bool // the ledger may hold an intent
	temp     *temp
	hashes   hashes
	proof    proof // of now, unless it is zero
	foundOld bool  // the write that old tells of was still there
}

func (b *batch) load(id messages.FileID) *job {
	f, err := b.store.File(b.Channel, id)
	if err == nil {
		return b.newJob(f)
	}
	j := &job{Outcome: Outcome{File: id}}
	if !errors.Is(err, storage.ErrNotFound) {
		j.fail(err)
	}
	return j
}

func (b *batch) newJob(f storage.File) *job {
	j := &job{Outcome: Outcome{File: f.Latest.File(), Path: f.Latest.Path, Version: f.Latest.Version}}
	j.hashes = b.hashes[j.File]
	switch {
	case f.Latest.Deleted:
		j.cert = f.Latest
	case f.Wanted && f.Readable != nil:
		j.cert = f.Readable
	default:
		return j
	}
	j.Version, j.Size, j.receipt = j.cert.Version, j.cert.Content.Size, receiptOf(j.cert)
	j.Content = j.receipt.Content
	err := messages.CheckPath(j.cert.Path)
	if err == nil {
		j.old, err = b.ledger.entry(j.File)
	}
	j.fail(err)
	j.Target = b.absolute(j.old.target)
	return j
}

// fail does nothing if err is nil.
func (j *job) fail(err error) {
	if err == nil {
		return
	}
	hint := ""
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		hint = " (free some space)"
	}
	j.Action, j.Note, j.done = Failed, "", false
	j.Err = fmt.Errorf("%q: %w%s", j.Path, ondisk.Cause(err), hint)
}
