package rig

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"
)

// A File is one that receivers should end up with.
type File struct {
	Name string
	Size int64
	hash []byte
}

// MakeFiles fills folder with files that follow from seed and do not compress.
func MakeFiles(folder string, count int, size int64, seed uint64) ([]File, error) {
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return nil, err
	}
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	random, files := rand.NewChaCha8(key), make([]File, count)
	for i := range files {
		name, hash := fmt.Sprintf("f%06d.bin", i), sha256.New()
		out, err := os.Create(filepath.Join(folder, name))
		if err != nil {
			return nil, err
		}
		_, err = io.CopyN(io.MultiWriter(out, hash), random, size)
		err = errors.Join(err, out.Close())
		if err != nil {
			return nil, err
		}
		files[i] = File{Name: name, Size: size, hash: hash.Sum(nil)}
	}
	return files, nil
}

// WholeBytes adds up the files that stand in folder, identical to their source.
func WholeBytes(files []File, folder string) (sum int64) {
	for _, f := range files {
		if f.looksWhole(folder) && f.isIdentical(folder) {
			sum += f.Size
		}
	}
	return sum
}

// Await returns once every file stands at full size in every folder, or with
// the context's error. It reads no file, so as not to slow the racers.
func Await(ctx context.Context, files []File, folders []string) error {
	for _, folder := range folders {
		for _, f := range files {
			for !f.looksWhole(folder) {
				if err := Sleep(ctx, 10*time.Millisecond); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// Sleep waits for d, unless the context ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (f File) looksWhole(folder string) bool {
	info, err := os.Stat(filepath.Join(folder, f.Name))
	return err == nil && info.Size() == f.Size
}

func (f File) isIdentical(folder string) bool {
	in, err := os.Open(filepath.Join(folder, f.Name))
	if err != nil {
		return false
	}
	hash := sha256.New()
	_, err = io.Copy(hash, in)
	return errors.Join(err, in.Close()) == nil && bytes.Equal(hash.Sum(nil), f.hash)
}
