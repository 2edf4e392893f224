package trace

import (
	"bytes"
	"io"
)

// Text decodes a small file as a trace is decoded: to UTF-8 if it shows its
// encoding, and with "\n" for every line end.
func Text(raw []byte) ([]byte, error) {
	r, _, err := decoded(bytes.NewReader(raw), "")
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}
