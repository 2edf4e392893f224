package trace

import (
	"bufio"
	"errors"
	"io"
	"regexp"
	"strings"
	"unicode"
)

const (
	// A format is recognised from this many lines, or bytes.
	sampleLines = 5000
	sampleBytes = 4 << 20
	// maxLine holds a BonnMotion node of a million waypoints.
	maxLine = 64 << 20
)

type line struct {
	number int
	text   string
}

// lines yields the lines of a file that are neither empty nor comments.
type lines struct {
	*builder
	text   *bufio.Reader
	number int
	sample []line   // the first, which each yields too
	above  []string // the comments above them, without their marks
}

// trim also removes the marks of files joined with cat, and DOS's end of file.
func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\x1a' })
}

var spreadsheetError = regexp.MustCompile(`^#(N/A|[A-Z/0]+[!?]|#{4,}[,;\t])`)

func isComment(text string) bool {
	text = strings.TrimPrefix(text, `"`) // a spreadsheet quotes one that holds its separator
	return strings.HasPrefix(text, "#") && !spreadsheetError.MatchString(text) || strings.HasPrefix(text, "%") || strings.HasPrefix(text, "//")
}

func (in *lines) next() (line, error) {
	for {
		raw, err := in.text.ReadSlice('\n')
		var long []byte
		for errors.Is(err, bufio.ErrBufferFull) && len(long) <= maxLine {
			long = append(long, raw...)
			raw, err = in.text.ReadSlice('\n')
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) && (!errors.Is(err, io.EOF) || len(raw)+len(long) == 0) {
			return line{}, err
		}
		in.number++
		whole := string(long) + string(raw)
		switch text := trim(whole); {
		case len(long) > maxLine || strings.IndexByte(text, 0) >= 0:
			return line{}, atLine(in.number, errors.New("this is not text: it has a zero byte, or a line of over 64 MiB; check that the file is a trace, and whole"))
		case strings.Trim(text, ",;|\t \"") == "":
		case isComment(text):
			in.Tally.Skipped++
			if len(in.sample) == 0 && len(in.above) < sampleLines {
				in.above = append(in.above, strings.TrimLeft(text, "#%/ "))
			}
		default: // tabs stay, since they may mark empty cells
			return line{in.number, strings.TrimLeft(strings.TrimRight(whole, "\n\x1a"), "\ufeff")}, nil
		}
	}
}

func (in *lines) takeSample() error {
	for size := 0; len(in.sample) < sampleLines && size < sampleBytes; {
		l, err := in.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		in.sample, size = append(in.sample, l), size+len(l.text)
	}
	return nil
}

// each calls do with the sample's lines from the given one on, and then with the rest of the file.
func (in *lines) each(from int, do func(line) error) error {
	for _, l := range in.sample[from:] {
		if err := do(l); err != nil {
			return atLine(l.number, err)
		}
	}
	for {
		l, err := in.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = atLine(l.number, do(l))
		}
		if err != nil {
			return err
		}
	}
}

// skipTitle passes over a line above the data, and says so.
func (in *lines) skipTitle(l line) {
	const named = 3
	in.Tally.Skipped++
	if l.number <= in.sample[min(named, len(in.sample))-1].number {
		in.note("Line %d, %s, is taken for a title or a header.", l.number, quote(trim(l.text)))
	}
}
