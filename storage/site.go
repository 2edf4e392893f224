package storage

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// The names that passby adds to pebble's folder, and two of pebble's own.
const (
	damageMark = "DAMAGED" // the next open is to rebuild the store
	remainsDir = "remains" // the old files, while it does
	spentDir   = "spent"   // the same, once it has
	backupName = "SPARE"
	tableExt   = ".sst"
	blobExt    = ".blob"
)

// A site is a store's folder, whose lock is held through every reopening.
type site struct {
	fs   vfs.FS
	dir  string
	lock *pebble.Lock
}

func (p site) path(name string) string { return p.fs.PathJoin(p.dir, name) }

// open returns the store, rebuilt if it is damaged, and for reading only if the disk is full.
func (p site) open(ctx context.Context) (*Store, *Mended, error) {
	names, err := p.fs.List(p.dir)
	if err != nil {
		return nil, nil, err
	}
	tablesAreThere := false
	if !slices.Contains(names, damageMark) {
		s, mended, err := p.openSound(ctx, names)
		if !isDamage(err) {
			return s, mended, err
		}
		tablesAreThere = errors.Is(err, errBadManifest) || errors.Is(err, errBadBlob)
	}
	if err := p.setAside(tablesAreThere); err != nil {
		return nil, nil, fmt.Errorf("it is damaged, and cannot be rebuilt yet: %w", err)
	}
	return p.openSound(ctx, []string{remainsDir})
}

// isDamage takes for damage whatever is not the system's refusal or a newer format.
func isDamage(err error) bool {
	if err == nil || errors.Is(err, errNewer) || errors.Is(err, errHalted) || errors.Is(err, context.Canceled) {
		return false
	}
	_, isSystems := errors.AsType[syscall.Errno](err)
	return !isSystems || isLost(err)
}

func (p site) openSound(ctx context.Context, names []string) (s *Store, mended *Mended, err error) {
	if err := p.checkManifest(names); err != nil {
		return nil, nil, err
	}
	rebuild := slices.Contains(names, remainsDir)
	s, err = p.openStore(nil)
	if !rebuild && errors.Is(err, errHalted) {
		if s, again := p.openStore(err); again == nil {
			return s, nil, nil
		}
	}
	if err == nil && rebuild {
		if mended, err = p.rebuild(ctx, s); err != nil {
			return nil, nil, errors.Join(fmt.Errorf("it is damaged, and is not rebuilt yet; check the disk and its free space, and try again: %w", err), s.disk.release())
		}
	}
	if err == nil && (rebuild || slices.Contains(names, spentDir)) {
		_ = p.fs.RemoveAll(p.path(spentDir)) // or else at the next open
	}
	return s, mended, err
}

// openStore opens for reading only if it is given a reason.
func (p site) openStore(cannotWrite error) (*Store, error) {
	h := newHealth()
	o := pebbleOptions(p.fs, h)
	o.Lock, o.ReadOnly = p.lock, cannotWrite != nil
	db, err := openDatabase(p.dir, o)
	if err != nil {
		return nil, cmp.Or(h.haltedBy(), err)
	}
	d := &disk{site: p, health: h, db: db}
	s := &Store{kv: d, disk: d}
	if err = cmp.Or(h.haltedBy(), p.checkBlobs(db.DB, o.ReadOnly)); err == nil {
		err = s.resume(o.ReadOnly)
	}
	if err != nil {
		_ = d.release() // it can only repeat err
		return nil, err
	}
	if o.ReadOnly {
		h.halt(cannotWrite)
	}
	return s, nil
}

var errBadManifest = errors.New("the manifest is missing or fails its checksum")

// checkManifest runs before pebble, which would take the damage for an empty or earlier store.
func (p site) checkManifest(names []string) error {
	found, err := pebble.Peek(p.dir, p.fs)
	switch {
	case err != nil && strings.Contains(err.Error(), "unknown format major version"):
		return fmt.Errorf("a later passby wrote it; %w", errNewer)
	case err != nil:
		return err
	case !found.Exists && slices.ContainsFunc(names, func(name string) bool { return strings.HasSuffix(name, tableExt) }):
		return errBadManifest
	case !found.Exists:
		return nil
	}
	manifest, err := readAround(p.fs, found.ManifestFilename)
	if err == nil && !soundManifest(manifest) {
		return errBadManifest
	}
	return err
}

// touch makes an empty file.
func (p site) touch(name string) error {
	f, err := p.fs.Create(p.path(name), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	return errors.Join(f.Close(), p.sync(p.dir))
}

func (p site) sync(dir string) error {
	f, err := p.fs.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// setAside empties the folder for a new store. The mark stays until it has.
func (p site) setAside(tablesAreThere bool) error {
	if _, _, err := readRecords(remains{p.fs, p.dir}); err != nil { // a newer format is left as it is
		return err
	}
	names, err := p.fs.List(p.dir)
	if err = errors.Join(err, p.touch(damageMark), p.fs.MkdirAll(p.path(remainsDir), 0o700), p.sync(p.dir)); err != nil {
		return err
	}
	if !tablesAreThere { // An empty table cannot be read, and so stands for any that are gone.
		if err := p.touch(p.fs.PathJoin(remainsDir, "gone"+tableExt)); err != nil {
			return err
		}
	}
	prefix := rand.Text()[:8] + "-" // there may be remains of an earlier try
	for _, name := range names {
		switch {
		case strings.HasSuffix(name, tableExt), strings.HasSuffix(name, blobExt):
			err = p.fs.Rename(p.path(name), p.fs.PathJoin(p.dir, remainsDir, prefix+name))
		case strings.HasPrefix(name, "MANIFEST-"), strings.HasPrefix(name, "OPTIONS-"), strings.HasPrefix(name, "marker."), strings.HasSuffix(name, ".log"):
			err = p.fs.Remove(p.path(name))
		}
		if err != nil {
			return err
		}
	}
	if err := errors.Join(p.sync(p.path(remainsDir)), p.sync(p.dir)); err != nil {
		return err
	}
	return errors.Join(p.fs.Remove(p.path(damageMark)), p.sync(p.dir))
}

func (p site) rebuild(ctx context.Context, s *Store) (*Mended, error) {
	backup, err := p.readBackup()
	if err != nil {
		return nil, err
	}
	s.disk.room.useReserve = true
	mended, err := s.salvage(ctx, remains{p.fs, p.path(remainsDir)}, backup)
	if err = errors.Join(err, p.fs.RemoveAll(p.path(spentDir))); err != nil {
		return nil, err
	}
	// Half of the remains must never be taken for all of them.
	return mended, errors.Join(p.fs.Rename(p.path(remainsDir), p.path(spentDir)), p.sync(p.dir))
}

// isLost tells lost bytes from passing trouble, such as too many open files.
func isLost(err error) bool {
	return pebble.IsCorruptionError(err) || errors.Is(err, errBadBlob) || errors.Is(err, syscall.EIO) || errors.Is(err, fs.ErrNotExist) ||
		errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}
