package keys

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"

	"github.com/passby-net/passby/internal/base/plaintext"
)

const pemType = "PRIVATE KEY"

func encode(key ed25519.PrivateKey) ([]byte, error) {
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: pemType, Bytes: der}), nil
}

// decode reads one key. Its errors never quote the input, which may be a secret.
func decode(raw []byte) (ed25519.PrivateKey, error) {
	text, err := plaintext.Decode(raw)
	if err != nil {
		return nil, err
	}
	var key ed25519.PrivateKey
	problem := whyNotPEM(text)
	for block, rest := pem.Decode([]byte(text)); block != nil; block, rest = pem.Decode(rest) {
		found, err := parseBlock(block)
		switch {
		case err != nil:
			problem = err
		case key != nil && !key.Equal(found):
			return nil, errors.New("it holds more than one key, and a home has only one")
		default:
			key = found
		}
	}
	if key == nil {
		return nil, problem
	}
	return key, nil
}

func whyNotPEM(text string) error {
	switch {
	case text == "":
		return errors.New("it is empty")
	case strings.HasPrefix(text, "passby1"):
		return errors.New("it is a ticket, which holds only the public half of a key")
	case strings.HasPrefix(text, "passbykey1"), strings.HasPrefix(text, "ssh-"):
		return errors.New("it is a public key, and the private one is needed")
	case strings.Contains(text, "-----BEGIN"):
		return errors.New("its PEM block is cut short or mistyped")
	}
	return fmt.Errorf("it has no line \"-----BEGIN %s-----\"", pemType)
}

func parseBlock(block *pem.Block) (ed25519.PrivateKey, error) {
	switch {
	case block.Type == "ENCRYPTED "+pemType:
		return nil, errors.New("it is encrypted (`openssl pkey -in FILE` decrypts it)")
	case block.Type == "OPENSSH "+pemType:
		return nil, errors.New("it is in OpenSSH's format, not PKCS #8")
	case strings.HasSuffix(block.Type, "PUBLIC KEY"):
		return nil, errors.New("it is a public key, and the private one is needed")
	case block.Type != pemType:
		return nil, fmt.Errorf("it holds a %.40q, not an Ed25519 %q", block.Type, pemType)
	}
	parsed, err := x509.ParsePKCS8PrivateKey(block.Bytes)
	if err != nil {
		return nil, errors.New("its PEM block is not valid PKCS #8")
	}
	key, ok := parsed.(ed25519.PrivateKey)
	if !ok {
		kind, _, _ := strings.Cut(strings.TrimPrefix(fmt.Sprintf("%T", parsed), "*"), ".")
		return nil, fmt.Errorf("it is an %s key, not an Ed25519 one", strings.ToUpper(kind))
	}
	return key, nil
}
