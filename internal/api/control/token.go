package control

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/gofrs/flock"

	"github.com/passby-net/passby/internal/base/durable"
	"github.com/passby-net/passby/internal/base/plaintext"
)

const tokenName = "token"

// A token may be put in the file by hand, so long as it is hard to guess and needs no escaping.
var tokenForm = regexp.MustCompile(`^[\w-]{20,200}$`)

// A Token is the secret that lets its holder use a node over TCP.
type Token string

// Guest returns the guest token, from which t cannot be worked out.
func (t Token) Guest() Token {
	mac := hmac.New(sha256.New, []byte(t))
	mac.Write([]byte("passby guest token"))
	return Token(hex.EncodeToString(mac.Sum(nil)[:16]))
}

// Is reports whether text is the token. It compares in constant time.
func (t Token) Is(text string) bool { return hmac.Equal([]byte(t), []byte(text)) }

// Token returns the home's token, which is made on first use. It opens no store.
func (h Home) Token() (Token, error) {
	token, err := h.readToken()
	if errors.Is(err, fs.ErrNotExist) {
		return h.makeToken(false)
	}
	return token, err
}

// RenewToken replaces the home's token, and with it the guest token.
func (h Home) RenewToken() (Token, error) { return h.makeToken(true) }

func (h Home) readToken() (Token, error) {
	path := filepath.Join(h.Dir, folderName, tokenName)
	text, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("cannot read the token: %w", err)
	}
	token, err := plaintext.Decode(text)
	if err != nil || !tokenForm.MatchString(token) {
		return "", fmt.Errorf("%s does not hold 20 to 200 letters and digits; `passby token --renew` replaces it", path)
	}
	return Token(token), nil
}

func (h Home) makeToken(replace bool) (token Token, err error) {
	folder, err := h.makeFolder()
	if err != nil {
		return "", err
	}
	path := filepath.Join(folder, tokenName)
	lock := flock.New(path + ".lock")
	if err := lock.Lock(); err != nil {
		return "", fmt.Errorf("cannot lock the token: %w", err)
	}
	defer func() { err = errors.Join(err, lock.Unlock()) }()
	if token, err := h.readToken(); !replace && !errors.Is(err, fs.ErrNotExist) { // another process was first
		return token, err
	}
	token = Token(strings.ToLower(rand.Text()))
	if err := durable.Write(path, []byte(token+"\n"), 0o600); err != nil {
		return "", fmt.Errorf("cannot save the token: %w", err)
	}
	return token, nil
}
