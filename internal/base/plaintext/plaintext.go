// Package plaintext reads text files that people have carried by hand, and keeps
// other nodes' text from driving a terminal. It opens nothing.
package plaintext

import (
	"bytes"
	"fmt"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode undoes what editors, mail and PowerShell's ">" do to a file. It returns
// UTF-8 without empty lines, or white space around any line.
func Decode(raw []byte) (string, error) {
	encoding := unicode.UTF8
	switch bytes.IndexByte(raw, 0) { // UTF-16 without a byte-order mark
	case 0:
		encoding = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case 1:
		encoding = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	decoded, _, err := transform.Bytes(unicode.BOMOverride(encoding.NewDecoder()), raw)
	if err != nil {
		return "", fmt.Errorf("it is not text: %w", err)
	}
	var text strings.Builder
	for line := range strings.FieldsFuncSeq(string(decoded), func(r rune) bool { return r == '\r' || r == '\n' }) {
		text.WriteString(strings.TrimSpace(line) + "\n")
	}
	return strings.TrimSpace(text.String()), nil
}
