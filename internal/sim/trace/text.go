package trace

import (
	"bufio"
	"bytes"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// decoded turns r into UTF-8 with "\n" for every line end. Unless the file marks
// its encoding or charset names one, bytes pass as they are, and known is false.
func decoded(r io.Reader, charset string) (text *bufio.Reader, known bool, err error) {
	in := bufio.NewReader(r)
	head, _ := in.Peek(4) // an error comes again at the first read
	from, mark := marked(head)
	_, _ = in.Discard(mark) // it has been peeked
	if from == nil && charset != "" {
		if from, err = htmlindex.Get(charset); err != nil {
			return nil, false, fmt.Errorf("%q is not an encoding; name one like windows-1252 or shift_jis", charset)
		}
	}
	r = in
	if from != nil {
		r = from.NewDecoder().Reader(in)
	}
	return bufio.NewReaderSize(transform.NewReader(r, new(lineEnds)), 64<<10), from != nil, nil
}

// marked returns the encoding that a file's first bytes show, and the length of its byte-order mark.
func marked(head []byte) (from encoding.Encoding, mark int) {
	little, big := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	for _, form := range []struct {
		mark string
		from encoding.Encoding
	}{
		{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
		{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
		{"\xff\xfe", little}, {"\xfe\xff", big}, {"\xef\xbb\xbf", encoding.Nop},
	} {
		if bytes.HasPrefix(head, []byte(form.mark)) {
			return form.from, len(form.mark)
		}
	}
	switch bytes.IndexByte(head, 0) { // UTF-16 without a mark
	case 0:
		return big, 0
	case 1:
		return little, 0
	}
	return nil, 0
}

// lineEnds turns CR, CRLF and the CRCRLF of a file converted twice into LF.
type lineEnds struct{ transform.NopResetter }

func (lineEnds) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		plain := src[read:]
		if i := bytes.IndexByte(plain, '\r'); i >= 0 {
			plain = plain[:i]
		}
		n := copy(dst[written:], plain)
		written, read = written+n, read+n
		if read == len(src) {
			break
		}
		rest := src[read:]
		switch {
		case written == len(dst):
			return written, read, transform.ErrShortDst
		case len(rest) < 3 && !atEOF:
			return written, read, transform.ErrShortSrc
		case bytes.HasPrefix(rest, []byte("\r\r\n")):
			read += 3
		case bytes.HasPrefix(rest, []byte("\r\n")):
			read += 2
		default:
			read++
		}
		dst[written] = '\n'
		written++
	}
	return written, read, nil
}

// Text decodes a small file as a trace is decoded: to UTF-8 if it shows its
// encoding, and with "\n" for every line end.
func Text(raw []byte) ([]byte, error) {
	r, _, err := decoded(bytes.NewReader(raw), "")
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}
