package trace

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/passby-net/passby/internal/base/units"
)

// Read reads the trace at path, gzipped or not. An error names the file, the line and the cause.
func Read(path string, o Options) (*Trace, error) {
	s, err := o.settle()
	if err != nil {
		return nil, err
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the trace: %w", err)
	}
	defer func() { _ = f.Close() }() // it was only read
	var t *Trace
	if err = s.checkSize(f); err == nil {
		t, err = s.read(f)
	}
	if at, ok := errors.AsType[lineError](err); ok {
		return nil, fmt.Errorf("%s:%d: %w", path, at.line, at.error)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

// A lineError is an error that one line causes.
type lineError struct {
	line int
	error
}

func atLine(line int, err error) error {
	if _, placed := errors.AsType[lineError](err); placed || err == nil {
		return err
	}
	return lineError{line, err}
}

// checkSize refuses a file that is too large before any memory is spent on it.
func (s settings) checkSize(f *os.File) error {
	const bestRatio = 1032 // of deflate
	info, err := f.Stat()
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return errors.New("it is a folder; name one file, or join several with cat")
	case info.Size() > s.maxSize:
		return s.tooLarge()
	case !info.Mode().IsRegular() || info.Size() < s.maxSize/bestRatio:
		return nil
	}
	z, err := gzip.NewReader(io.NewSectionReader(f, 0, info.Size()))
	if err == nil {
		if n, _ := io.CopyN(io.Discard, z, s.maxSize+1); n > s.maxSize { // damage is reported by read
			return s.tooLarge()
		}
	}
	return nil
}

func (s settings) tooLarge() error {
	return fmt.Errorf("the trace is larger than %s, unpacked or in memory; cut it down, or raise --max-size", units.ExactSize(s.maxSize))
}

func (s settings) read(r io.Reader) (*Trace, error) {
	r, err := s.unpacked(r)
	if err != nil {
		return nil, err
	}
	text, known, err := decoded(r, s.Encoding)
	if err != nil {
		return nil, err
	}
	b := newBuilder(s)
	head, _ := text.Peek(text.Size()) // an error comes again at the first read
	if s.Format == SUMO || s.Format == GPX || s.Format == "" && isXML(head) {
		err = b.readXML(text, known)
	} else {
		err = b.readText(text)
	}
	if err == nil {
		err = s.checkUse(b.Format)
	}
	if err != nil {
		return nil, err
	}
	return b.finish()
}

func isXML(head []byte) bool {
	for line := range bytes.Lines(head) {
		if text := trim(string(line)); text != "" && !isComment(text) {
			return text[0] == '<' && !strings.HasPrefix(text, "< ")
		}
	}
	return false
}

// unpacked undoes gzip, and stops at the limit.
func (s settings) unpacked(r io.Reader) (io.Reader, error) {
	in := bufio.NewReader(r)
	if head, _ := in.Peek(2); string(head) == "\x1f\x8b" {
		z, err := gzip.NewReader(in)
		if err != nil {
			return nil, damaged(err)
		}
		in = bufio.NewReader(&guard{r: z, left: s.maxSize, over: s.tooLarge(), packed: true})
	} else {
		in = bufio.NewReader(&guard{r: in, left: s.maxSize, over: s.tooLarge()})
	}
	const tarMagicAt = 257
	head, _ := in.Peek(tarMagicAt + 5)
	if len(head) > tarMagicAt && string(head[tarMagicAt:]) == "ustar" {
		return nil, errors.New("it is a tar archive; unpack it, and name the trace inside")
	}
	for _, packing := range [][2]string{
		{"PK\x03\x04", "a zip archive or a workbook"}, {"\xd0\xcf\x11\xe0", "a workbook"}, {"BZh9", "packed by bzip2"},
		{"\xfd7zXZ", "packed by xz"}, {"\x28\xb5\x2f\xfd", "packed by zstd"}, {"\x1f\x8b", "gzipped twice"},
	} {
		if bytes.HasPrefix(head, []byte(packing[0])) {
			return nil, fmt.Errorf("it is %s; unpack it or save it as text, which may be gzipped", packing[1])
		}
	}
	return in, nil
}

func damaged(err error) error {
	return fmt.Errorf("the gzip data is damaged or cut short (%w); fetch the file again", err)
}

// A guard ends a stream at the limit, and gives its first error for good.
type guard struct {
	r         io.Reader
	left      int64
	packed    bool
	over, err error
}

func (g *guard) Read(p []byte) (n int, err error) {
	if g.err == nil {
		n, err = g.r.Read(p)
	}
	g.left -= int64(n)
	if g.left < 0 {
		err = g.over
	} else if g.packed && err != nil && !errors.Is(err, io.EOF) {
		err = damaged(err)
	}
	g.err = cmp.Or(g.err, err)
	return n, g.err
}

// readText reads any format that is made of lines.
func (b *builder) readText(text *bufio.Reader) error {
	in := &lines{text: text, builder: b}
	if err := in.takeSample(); err != nil {
		return err
	}
	if len(in.sample) == 0 {
		return errEmpty
	}
	if b.Format == NS2 || b.Format == "" && looksLikeNS2(in.sample) {
		b.Format = NS2
		return b.readNS2(in)
	}
	t, err := openTable(in)
	if err != nil {
		return err
	}
	if stride := t.bonnMotionStride(); stride > 0 {
		b.Format = BonnMotion
		return t.readBonnMotion(stride)
	}
	return t.read()
}
