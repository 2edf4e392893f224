package keys

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// The example of RFC 8410, section 10.3.
const (
	examplePEM  = "-----BEGIN PRIVATE KEY-----\nMC4CAQAwBQYDK2VwBCIEINTuctv5E1hK1bbY8fdp+K06/nwoy/HU++CXqI9EdVhC\n-----END PRIVATE KEY-----\n"
	exampleSeed = "d4ee72dbf913584ad5b6d8f1f769f8ad3afe7c28cbf1d4fbe097a88f44755842"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestRacingLoadsMakeOnePrivateKey(t *testing.T) {
	home := filepath.Join(t.TempDir(), "new", "home")
	loaded := make([]ed25519.PrivateKey, 8)
	var group sync.WaitGroup
	for i := range loaded {
		group.Go(func() { loaded[i] = must(Load(home)) })
	}
	group.Wait()
	for _, key := range loaded {
		if !key.Equal(must(Load(home))) {
			t.Fatal("a load returned a key that is not the one on disk")
		}
	}
	if mode := must(os.Stat(filepath.Join(home, keyName))).Mode(); mode != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("mode %v", mode)
	}
}

func TestDamagedKeyIsNeverLost(t *testing.T) {
	for _, damaged := range []string{"", examplePEM[:50]} {
		home := t.TempDir()
		if err := os.WriteFile(filepath.Join(home, keyName), []byte(damaged), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(home); err == nil || !strings.Contains(err.Error(), "is damaged") {
			t.Fatalf("Load: %v", err)
		}
		_, backup, err := Import(home, []byte(examplePEM))
		if err != nil || string(must(os.ReadFile(backup))) != damaged {
			t.Fatalf("Import: backup %q, %v", backup, err)
		}
	}
}

func TestLinkToAbsentKeyIsKept(t *testing.T) {
	home := t.TempDir()
	if err := os.Symlink(filepath.Join(home, "stick", "key.pem"), filepath.Join(home, keyName)); err != nil {
		t.Skip(err)
	}
	if _, err := Load(home); err == nil || !strings.Contains(err.Error(), "which is missing") {
		t.Fatalf("Load: %v", err)
	}
}

func TestImportKeepsTheOtherKey(t *testing.T) {
	home := t.TempDir()
	first := must(Load(home))
	key, backup, err := Import(home, []byte(examplePEM))
	if err != nil || !key.Equal(must(Load(home))) || !first.Equal(must(read(backup))) {
		t.Fatalf("backup %q, %v", backup, err)
	}
	if _, backup, err := Import(home, []byte(examplePEM)); backup != "" || err != nil {
		t.Errorf("the same key again: backup %q, %v", backup, err)
	}
	var out bytes.Buffer
	if err := Export(home, &out); err != nil || out.String() != examplePEM {
		t.Errorf("Export: %q, %v", out.String(), err)
	}
}

func TestImportAcceptsWhatEditorsWrite(t *testing.T) {
	crlf := strings.ReplaceAll(examplePEM, "\n", "\r\n")
	inputs := []string{crlf, "\ufeff" + crlf, "My key:\n  " + strings.ReplaceAll(examplePEM, "\n", " \n  "), examplePEM + examplePEM}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			inputs = append(inputs, must(unicode.UTF16(order, mark).NewEncoder().String(crlf)))
		}
	}
	for _, input := range inputs {
		if key, _, err := Import(t.TempDir(), []byte(input)); err != nil || hex.EncodeToString(key.Seed()) != exampleSeed {
			t.Errorf("%q: %v", input, err)
		}
	}
}

func TestImportNamesWhatIsWrong(t *testing.T) {
	block := func(kind string, der []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	home := t.TempDir()
	key := must(Load(home))
	curve := must(x509.MarshalPKCS8PrivateKey(must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))))
	for input, want := range map[string]string{
		"\r\n":                                 "empty",
		"hello":                                "no line",
		"passby1abc":                           "ticket",
		"passbykey1abc":                        "public key",
		examplePEM[:70]:                        "cut short",
		examplePEM + string(must(encode(key))): "more than one",
		block("PUBLIC KEY", curve):             "public key",
		block("ENCRYPTED PRIVATE KEY", curve):  "encrypted",
		block("OPENSSH PRIVATE KEY", curve):    "OpenSSH",
		block("CERTIFICATE", curve):            "CERTIFICATE",
		block(pemType, curve):                  "an ECDSA key",
		block(pemType, curve[:9]):              "not valid PKCS #8",
	} {
		if _, _, err := Import(home, []byte(input)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", input, err, want)
		}
	}
	if !key.Equal(must(Load(home))) {
		t.Error("a refused import changed the key")
	}
}
