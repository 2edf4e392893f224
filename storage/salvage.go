package storage

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"maps"
	"slices"

	"github.com/passby-net/passby/messages"
)

// A salvage fills a new store from the remains of a damaged one. It takes notes
// and certificates as they are, and knows chunks only by their hashes, so it
// needs none of the old store's books. Cut short, it can be run again.
type salvage struct {
	*Store
	from    remains
	records map[string]row // the last readable version of each
	wanted  map[messages.Hash][]wantedChunk
	mended  Mended
}

type wantedChunk struct {
	content *messages.Content
	index   messages.ChunkIndex
}

// readRecords gathers what is not a chunk, a block or a list that follows from the rest.
func readRecords(from remains) (records map[string]row, whole bool, err error) {
	records, whole = map[string]row{}, true
	for file, err := range from.files(tableExt) {
		if err != nil {
			return nil, false, err
		}
		onlyChunks := false
		read := tableRows(file.data, func(r row) {
			space := r.key[0]
			onlyChunks = space == spaceChunks
			keep := space == spaceFiles || space == spaceNotes || space == formatKey[0] || space == spaceContents && len(r.key) > tagKeyLen
			if old, known := records[string(r.key)]; keep && (!known || r.serial >= old.serial) {
				r.value = bytes.Clone(r.value)
				records[string(r.key)] = r
			}
		})
		whole = whole && (read || onlyChunks)
	}
	if r := records[string(formatKey)]; len(r.value) == 8 {
		err = checkFormat(key(r.value).u64At(0))
	}
	return records, whole, err
}

func (s *Store) salvage(ctx context.Context, from remains, backup []entry) (*Mended, error) {
	v := &salvage{Store: s, from: from, wanted: map[messages.Hash][]wantedChunk{}}
	records, whole, err := readRecords(from)
	if err != nil {
		return nil, err
	}
	v.records, v.mended = records, Mended{Rebuilt: true, LostRecords: !whole}
	for _, e := range backup {
		if r, known := records[string(e.key)]; !known || !whole && !r.deleted {
			records[string(e.key)], v.mended.LostRecords = row{entry: e}, true
		}
	}
	files, err := v.takeRecords()
	if err == nil {
		err = v.takeChunks(ctx)
	}
	if err == nil {
		err = v.finishFiles(files)
	}
	return &v.mended, errors.Join(err, s.Flush())
}

// takeRecords stores the notes, and makes a place for each content. It returns the files.
func (v *salvage) takeRecords() (files []File, err error) {
	lost, seen := map[string]bool{}, map[messages.Content]bool{}
	for _, k := range slices.Sorted(maps.Keys(v.records)) {
		switch r := v.records[k]; {
		case r.deleted:
		case k[0] == spaceNotes:
			err = v.kv.apply(set(r.key, r.value))
		case k[0] == spaceContents:
			if _, known := v.records[string(fileOfUser(r.key))]; !known {
				lost[string(fileOfUser(r.key))] = true
			}
		case k[0] == spaceFiles:
			f, damage := parseFile(r.value)
			if damage != nil {
				lost[k] = true
				continue
			}
			files = append(files, f)
			for _, c := range f.uses() {
				if !seen[c] && err == nil {
					seen[c], err = true, v.expect(&c)
				}
			}
		}
		if err != nil {
			return nil, err
		}
	}
	v.mended.LostFiles, v.mended.LostRecords = len(lost), v.mended.LostRecords || len(lost) > 0
	return files, nil
}

func (v *salvage) expect(c *messages.Content) error {
	_, err := v.write(func(w *write) error { return errOf(w.recordOf(*c)) })
	if err != nil || c.Chunks() == 0 {
		return err
	}
	return v.want(wantedChunk{c, c.Chunks() - 1}, c.Root)
}

func errOf[T any](_ T, err error) error { return err }

// want looks out for a chunk, or for those below it if an earlier try has stored it.
func (v *salvage) want(w wantedChunk, hash messages.Hash) error {
	r, err := v.record(w.content.Tag())
	if err != nil {
		return err
	}
	held, err := v.holds(&r, w.index)
	switch {
	case err != nil:
		return err
	case !held:
		v.wanted[hash] = append(v.wanted[hash], w)
	case w.index >= w.content.DataChunks():
		hashes, err := v.Chunk(r.tag, w.index)
		if err != nil {
			return err
		}
		return v.wantBelow(w, hashes)
	}
	return nil
}

func (v *salvage) wantBelow(w wantedChunk, hashes []byte) error {
	first, count := w.content.Children(w.index)
	for n := range count {
		if err := v.want(wantedChunk{w.content, first + messages.ChunkIndex(n)}, messages.Hash(hashes[n*sha256.Size:])); err != nil {
			return err
		}
	}
	return nil
}

// offer stores data wherever it is wanted, as a data chunk or as a hash chunk.
func (v *salvage) offer(data []byte) (taken bool, err error) {
	for kind := byte(0); kind == 0 || kind == 1 && len(data) <= messages.Fanout*sha256.Size; kind++ {
		hash := messages.Hash(sha256.Sum256(append([]byte{kind}, data...)))
		places := v.wanted[hash]
		delete(v.wanted, hash)
		for _, w := range places {
			if _, err = v.PutChunk(w.content.Tag(), w.index, data); err == nil {
				taken, err = true, v.wantBelow(w, data)
			}
			if err != nil && !errors.Is(err, ErrWrongChunk) { // a publisher may sign a tree that does not fit its size
				return false, err
			}
		}
	}
	return taken, nil
}

// takeChunks goes through the tables once for each level of the trees, and then
// through the blob files. Each of those is removed once its chunks are safe, so
// that a disk that is nearly full will do.
func (v *salvage) takeChunks(ctx context.Context) error {
	for more := true; more && len(v.wanted) > 0; {
		more = false
		for file, err := range v.from.files(tableExt) {
			tableRows(file.data, func(r row) {
				if err == nil && r.key[0] == spaceChunks && len(r.value) > 0 {
					var taken bool
					taken, err = v.offer(r.value)
					more = more || taken
				}
			})
			if err = errors.Join(err, ctx.Err()); err != nil {
				return err
			}
		}
	}
	for file, err := range v.from.files(blobExt) {
		for value := range blobValues(ctx, file.data) {
			if err == nil {
				_, err = v.offer(value)
			}
		}
		if err = errors.Join(err, ctx.Err(), v.Flush()); err == nil {
			err = v.from.fs.Remove(file.path)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (v *salvage) finishFiles(files []File) error {
	for _, f := range files {
		var now Change
		for _, c := range []*messages.Certificate{f.Readable, f.Latest} {
			if c == nil {
				continue
			}
			var err error
			if now, err = v.Accept(c, f.Wanted); err != nil {
				return err
			}
		}
		if f.Readable != nil && (now.File.Readable == nil || f.Complete() && !now.File.Complete()) {
			v.mended.Damaged = append(v.mended.Damaged, now.File)
		}
	}
	v.mended.Files = len(files)
	return nil
}
