package storage

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"

	"github.com/passby-net/passby/messages"
)

// A File is what the store holds of one path in a channel.
type File struct {
	// Latest is the newest version known. It may be a tombstone.
	Latest *messages.Certificate
	// Readable is the newest version that is whole here. It stays until Latest
	// is whole, and is nil if there is none or the file is deleted.
	Readable *messages.Certificate
	// Interim is a version between those two that is being finished before Latest
	// is begun, or nil. See Supersede.
	Interim *messages.Certificate
	// Wanted is false if only the certificate is kept.
	Wanted bool
	// HaveBytes counts the verified bytes of Latest.
	HaveBytes int64
}

// Complete reports whether the latest version can be read.
func (f File) Complete() bool {
	return f.Readable != nil && f.Readable.Version == f.Latest.Version && f.Readable.Signature == f.Latest.Signature &&
		f.Readable.Content == f.Latest.Content
}

func (f File) wantsContent() bool { return f.Wanted && !f.Latest.Deleted }

// target returns the version whose content is fetched next.
func (f File) target() *messages.Certificate { return cmp.Or(f.Interim, f.Latest) }

// File returns one file, or ErrNotFound.
func (s *Store) File(channel messages.ChannelTag, id messages.FileID) (File, error) {
	f, err := s.storedFile(fileKey(channel, id))
	if err != nil {
		return File{}, err
	}
	return s.withProgress(f)
}

// Files yields a channel's files, tombstones too, in the order of their ids.
func (s *Store) Files(channel messages.ChannelTag) iter.Seq2[File, error] {
	return scan(s.kv, channelKey(channel), func(e entry) (File, error) {
		f, err := s.loadFile(e.key, e.value)
		if err != nil {
			return File{}, err
		}
		return s.withProgress(f)
	})
}

// storedFile leaves HaveBytes unset: that is in the content's record.
func (s *Store) storedFile(k key) (File, error) {
	b, err := s.kv.get(k)
	if err != nil {
		return File{}, err
	}
	return s.loadFile(k, b)
}

// loadFile parses the record of a file, and reads its interim version if it has one.
func (s *Store) loadFile(k key, record []byte) (File, error) {
	f, err := parseFile(record)
	if err != nil || record[0]&fileInterim == 0 {
		return f, err
	}
	b, err := s.kv.get(interimKey(k))
	if errors.Is(err, ErrNotFound) { // it has ended since the record was read
		return f, nil
	}
	if err != nil {
		return File{}, err
	}
	if f.Interim, err = messages.ParseCertificate(b); err != nil {
		return File{}, fmt.Errorf("the interim version of a file: %w (%w)", ErrDamaged, err)
	}
	return f, nil
}

func (s *Store) withProgress(f File) (File, error) {
	switch {
	case f.Complete():
		f.HaveBytes = f.Latest.Content.Size
	case f.wantsContent():
		r, err := s.record(f.Latest.Content.Tag())
		if err != nil && !errors.Is(err, ErrNotFound) { // superseded and reclaimed since f was read
			return File{}, err
		}
		f.HaveBytes = int64(r.heldBytes)
	}
	return f, nil
}

const (
	fileWanted = 1 << iota
	fileComplete
	fileInterim
)

const fileHeader = 1 + 4

func (f File) bytes() []byte {
	latest := f.Latest.Bytes()
	flags := flag(f.Wanted, fileWanted) | flag(f.Complete(), fileComplete) | flag(f.Interim != nil, fileInterim)
	b := append(make([]byte, 0, fileHeader+len(latest)), flags)
	b = append(binary.BigEndian.AppendUint32(b, uint32(len(latest))), latest...)
	if f.Readable != nil && !f.Complete() {
		b = append(b, f.Readable.Bytes()...)
	}
	return b
}

func parseFile(b []byte) (f File, err error) {
	if len(b) < fileHeader || int64(binary.BigEndian.Uint32(b[1:])) > int64(len(b)-fileHeader) {
		return File{}, fmt.Errorf("the record of a file: %w", ErrDamaged)
	}
	end := fileHeader + int(binary.BigEndian.Uint32(b[1:]))
	f.Wanted = b[0]&fileWanted != 0
	f.Latest, err = messages.ParseCertificate(b[fileHeader:end])
	switch {
	case b[0]&fileComplete != 0:
		f.Readable = f.Latest
	case err == nil && end < len(b):
		f.Readable, err = messages.ParseCertificate(b[end:])
	}
	if err != nil {
		return File{}, fmt.Errorf("the record of a file: %w (%w)", ErrDamaged, err)
	}
	return f, nil
}
