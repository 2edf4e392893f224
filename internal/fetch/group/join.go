package group

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
)

// The ways in which pieces can fail to make the file. A Member goes on from these.
var (
	ErrSeam = errors.New("the origin gives each request other bytes")
	ErrHash = errors.New("the file does not have the SHA-256 that was given")
)

// Join writes the file that sealed pieces make, and returns its SHA-256. If want is
// set, the SHA-256 must equal it. Otherwise each piece's seam must match the next piece.
func Join(w io.Writer, key *Key, e Edition, pieces []PieceHash, load func(PieceHash) ([]byte, error), want []byte) ([]byte, error) {
	hash := sha256.New()
	var seam []byte
	for _, h := range pieces {
		sealed, err := load(h)
		if err != nil {
			return nil, err
		}
		plain, ok := key.openPiece(h.Piece, sealed)
		if want == nil && (!ok || !bytes.HasPrefix(plain, seam)) {
			return nil, ErrSeam
		}
		own := min(len(plain), e.PieceSize())
		seam = plain[own:]
		hash.Write(plain[:own])
		if _, err := w.Write(plain[:own]); err != nil {
			return nil, err
		}
	}
	sum := hash.Sum(nil)
	if want != nil && !bytes.Equal(sum, want) {
		return nil, fmt.Errorf("%w, but %x; check the hash and the URL", ErrHash, sum)
	}
	return sum, nil
}
