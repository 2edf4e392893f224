package feed

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html/charset"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/passby-net/passby/internal/base/units"
)

// A document is a feed or list made well-formed.
type document struct {
	text string // as it came, in UTF-8
	root string // in lower case; known even if the rest is broken
	xml  []byte
}

var (
	declared = regexp.MustCompile(`^\s*<\?xml[^>]*encoding\s*=\s*["']([^"']+)`)
	page     = regexp.MustCompile(`(?is)^\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype\s+html|html|head|body|meta|title|script|div|h1|p)[\s>]`)
	prolog   = regexp.MustCompile(`^\s*<\?xml[^>]*>`)
	escaper  = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;")
)

// tidy decodes raw, holds it to the limits, and writes it again without what
// gofeed misreads: CDATA beside text, bare ampersands, and tags left open.
// Entities that the document itself declares are never expanded.
func tidy(raw []byte, served string) (doc document, err error) {
	if len(raw) > MaxSize {
		return doc, fmt.Errorf("it is larger than the limit of %s; check that it is a feed", units.ExactSize(MaxSize))
	}
	if doc.text, err = decode(raw, served); err != nil {
		return doc, err
	}
	if page.MatchString(doc.text[:min(len(doc.text), 4096)]) {
		doc.root = "html"
		return doc, nil
	}
	d := xml.NewDecoder(strings.NewReader(prolog.ReplaceAllString(doc.text, "")))
	d.Strict, d.Entity = false, xml.HTMLEntity
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	var out bytes.Buffer
	var open []string
	for elements := 0; elements == 0 || len(open) > 0; {
		token, err := d.RawToken()
		switch {
		case err != nil && elements == 0:
			return doc, errors.New("it is empty or not XML; check that it is the right one")
		case errors.Is(err, io.EOF):
			return doc, fmt.Errorf("it is cut short inside <%.40s>; fetch it again", open[len(open)-1])
		case err != nil:
			return doc, fmt.Errorf("it is broken: %w; fetch it again, or tell its publisher", err)
		}
		switch t := token.(type) {
		case xml.StartElement:
			elements++
			if elements == 1 {
				doc.root = strings.ToLower(t.Name.Local)
			}
			if elements > maxElements || len(open) == maxDepth {
				return doc, fmt.Errorf("it is beyond the limits of %d elements, nested %d deep; tell its publisher", maxElements, maxDepth)
			}
			open = writeStart(&out, t, open)
		case xml.EndElement:
			for slices.Contains(open, nameOf(t.Name)) {
				last := open[len(open)-1]
				open = open[:len(open)-1]
				out.WriteString("</" + last + ">")
				if last == nameOf(t.Name) {
					break
				}
			}
		case xml.CharData:
			if len(open) > 0 {
				out.WriteString(escaper.Replace(string(t)))
			}
		}
	}
	doc.xml = out.Bytes()
	return doc, nil
}

// writeStart returns the elements that are open after t.
func writeStart(out *bytes.Buffer, t xml.StartElement, open []string) []string {
	name := nameOf(t.Name)
	out.WriteString("<" + name)
	for _, a := range t.Attr {
		out.WriteString(" " + nameOf(a.Name) + `="` + escaper.Replace(a.Value) + `"`)
	}
	if name == "br" || name == "hr" || name == "img" { // HTML that was not escaped
		out.WriteString("/>")
		return open
	}
	out.WriteString(">")
	return append(open, name)
}

func nameOf(n xml.Name) string { return strings.TrimPrefix(n.Space+":"+n.Local, ":") }

var forbiddenReference = regexp.MustCompile(`&#(0*([0-8]|1[124-9]|2[0-9]|3[01]|6553[45])|x0*(?i:[0-8bcef]|1[0-9a-f]|fff[ef]));`)

// decode returns UTF-8 without the characters that XML forbids.
func decode(raw []byte, served string) (string, error) {
	e, err := encodingOf(raw, served)
	if err == nil {
		raw, err = e.NewDecoder().Bytes(raw)
	}
	text := strings.Map(func(r rune) rune {
		if r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == '\ufeff' || r == 0xfffe || r == 0xffff {
			return -1
		}
		return r
	}, mend(raw))
	return forbiddenReference.ReplaceAllString(text, ""), err
}

// encodingOf trusts the bytes more than any declared charset, since declarations outlive
// conversions, and other text is almost never valid UTF-8 by chance.
func encodingOf(raw []byte, served string) (encoding.Encoding, error) {
	has := func(start string) bool { return bytes.HasPrefix(raw, []byte(start)) }
	switch {
	case has("\xff\xfe\x00\x00"), has("<\x00\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), nil
	case has("\x00\x00\xfe\xff"), has("\x00\x00\x00<"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), nil
	case has("\xff\xfe"), bytes.IndexByte(raw, 0) == 1:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case has("\xfe\xff"), has("\x00"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	case has("\xef\xbb\xbf"), utf8.Valid(raw) && !bytes.Contains(raw, []byte("\x1b$")): // which ISO-2022-JP has
		return encoding.Nop, nil
	}
	labels := []string{served}
	if match := declared.FindSubmatch(raw[:min(len(raw), 1024)]); match != nil {
		labels = []string{string(match[1]), served}
		if e, _ := charset.Lookup(labels[0]); e == nil {
			return nil, fmt.Errorf("its encoding %.40q is unknown; it needs to be converted to UTF-8", labels[0])
		}
	}
	for _, label := range labels {
		if e, name := charset.Lookup(label); e != nil && !strings.HasPrefix(name, "utf-") {
			return e, nil
		}
	}
	return encoding.Nop, nil
}

// mend reads bytes that are not UTF-8 as Windows-1252, from which they were most likely pasted.
func mend(raw []byte) string {
	var text strings.Builder
	for len(raw) > 0 {
		r, size := utf8.DecodeRune(raw)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(raw[0])
		}
		text.WriteRune(r)
		raw = raw[size:]
	}
	return text.String()
}
