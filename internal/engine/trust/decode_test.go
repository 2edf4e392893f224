package trust

import (
	"bytes"
	"crypto/ed25519"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/passby-net/passby/messages"
)

func TestDecodeReadsTextCarriedByHand(t *testing.T) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	cert := &messages.Certificate{Path: messages.PublicKey{1}.String(), Version: 1, Modified: time.Unix(1, 0), Deleted: true}
	if err := cert.Sign(key, Channel); err != nil {
		t.Fatal(err)
	}
	signed := Signed{messages.PublicKeyOf(key), cert}
	text := string(Encode([]Signed{signed, signed}))
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	for name, variant := range map[string]string{
		"byte-order mark": "\ufeff" + text,
		"PowerShell":      wide,
		"old Mac":         strings.ReplaceAll(text, "\n", "\r"),
		"in a mail":       "Here they are:\n\n  " + strings.ReplaceAll(text, "\n", " \n  ") + "\nBye",
	} {
		all, err := Decode([]byte(variant))
		if err != nil || len(all) != 2 || !bytes.Equal(all[1].Certificate.Bytes(), cert.Bytes()) {
			t.Errorf("%s: %d statements, %v", name, len(all), err)
		}
	}
	for name, variant := range map[string]string{"no start": text[40:], "no end": text[:len(text)-40]} {
		if _, err := Decode([]byte(variant)); err == nil || !strings.Contains(err.Error(), "cut short") {
			t.Errorf("%s: %v", name, err)
		}
	}
}
