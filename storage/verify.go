package storage

import (
	"context"
	"errors"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/messages"
)

// Verified is what Verify found.
type Verified struct {
	// Files counts the wanted files whose latest content was checked, and
	// Chunks the data and hash chunks checked.
	Files, Chunks int
	// Bytes counts the data bytes checked.
	Bytes int64
	// DamagedChunks counts the chunks dropped.
	DamagedChunks int
	// Damaged lists the files that lost chunks, as they are afterwards.
	Damaged []File
}

// Verify hashes again every chunk, or only those of the given contents. It
// drops what is damaged or unreadable, and what can then no longer be proved,
// so that those files are unfinished and wanted again. Other calls go on meanwhile.
// Damaged records end it with ErrDamaged, and are for Mend.
func (s *Store) Verify(ctx context.Context, tags ...messages.ContentTag) (found Verified, err error) {
	defer func() {
		if errors.Is(err, ErrDamaged) && s.disk != nil {
			s.disk.life.RLock()
			defer s.disk.life.RUnlock()
			s.disk.health.setDamaged()
		}
	}()
	for _, tag := range tags {
		if err := s.verify(ctx, tag, &found); err != nil {
			return found, err
		}
	}
	if len(tags) > 0 {
		return found, nil
	}
	for e, err := range entries(s.kv, in(spaceContents)) {
		if err == nil && len(e.key) == tagKeyLen {
			err = s.verify(ctx, messages.ContentTag(e.key.u64At(1)), &found)
		}
		if err != nil {
			return found, err
		}
	}
	return found, s.survey(ctx)
}

func (s *Store) verify(ctx context.Context, tag messages.ContentTag, found *Verified) error {
	c := check{s: s, found: found}
	_, err := s.write(func(*write) (err error) {
		if c.record, err = s.record(tag); err == nil {
			c.have, err = s.have(&c.record)
		}
		return err
	})
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	found.Files += int(c.wanters)
	if c.held == 0 {
		return ctx.Err()
	}
	if err := c.descend(ctx, c.Chunks()-1, nil); err != nil || c.bad.None() {
		return err
	}
	var damaged []File
	if _, err = s.write(func(w *write) (err error) {
		damaged, err = c.dropBad(w)
		return err
	}); err != nil {
		return err
	}
	found.DamagedChunks += int(c.bad.Count())
	found.Damaged = append(found.Damaged, damaged...)
	return nil
}

// A check is the verification of one content, as it was when the check began.
type check struct {
	record
	s     *Store
	have  *bitset.BitSet
	bad   bitset.BitSet
	found *Verified
}

// descend checks chunk i and all below it. parent is nil if it was not proved.
func (c *check) descend(ctx context.Context, i messages.ChunkIndex, parent []byte) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	var data []byte
	if c.have.Test(uint(i)) {
		if data, err = c.s.chunkIfSound(chunkPlace{c.slot, i}); err != nil {
			return err
		}
		c.found.Chunks++
		c.found.Bytes += int64(c.DataLen(i))
		if !c.Proves(i, data, parent) {
			c.bad.Set(uint(i))
			data = nil
		}
	}
	first, count := c.Children(i)
	for n := range messages.ChunkIndex(count) {
		if err := c.descend(ctx, first+n, data); err != nil {
			return err
		}
	}
	return nil
}

func (c *check) dropBad(w *write) (damaged []File, err error) {
	r, err := w.record(c.tag)
	if errors.Is(err, ErrNotFound) || err == nil && r.slot != c.slot {
		c.bad.ClearAll() // reclaimed or imported again meanwhile
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	have, err := c.s.have(r)
	if err != nil {
		return nil, err
	}
	c.bad.InPlaceIntersection(have)
	for i := range c.bad.EachSet() {
		w.add(remove(chunkKey(r.slot, messages.ChunkIndex(i))))
		r.held--
		r.heldBytes -= uint64(r.DataLen(messages.ChunkIndex(i)))
	}
	w.putHave(r, have.Difference(&c.bad))
	c.s.parents = nil
	c.s.dropped.add(r.slot)
	return w.refreshUsers(r)
}
