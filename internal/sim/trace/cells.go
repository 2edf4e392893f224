package trace

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// A dialect is how a file writes its cells.
type dialect struct {
	separator    rune // 0: any white space
	decimalComma bool
}

// sniffDialect takes the first separator that cuts most lines into cells with numbers.
func sniffDialect(sample []line) dialect {
	d := dialect{}
	for _, separator := range "\t;|," {
		try, good, bad := dialect{separator, true}, 0, 0
		for _, l := range sample {
			cells, _ := try.split(l.text)
			if len(cells) >= 3 && slices.ContainsFunc(cells, try.isTime) && !slices.ContainsFunc(cells, try.isSeveralNumbers) {
				good++
			} else if strings.ContainsAny(l.text, "0123456789") {
				bad++
			}
		}
		if good > 0 && good >= bad {
			d.separator = separator
			break
		}
	}
	for _, l := range sample {
		if strings.Contains(l.text, ",") {
			cells, _ := d.split(l.text)
			d.decimalComma = d.decimalComma || slices.ContainsFunc(cells, func(cell string) bool {
				return withComma.MatchString(cell) && !withThousands.MatchString(cell)
			})
		}
	}
	return d
}

var (
	withComma     = regexp.MustCompile(`^[-+−]?\d+,\d+([eE][-+]?\d+)?$`)
	withThousands = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}([,.' \x{a0}\x{202f}]\d{3})+([.,]\d+)?$`)
	withSlashes   = regexp.MustCompile(`^\d{1,2}[/.]\d{1,2}[/.]\d{2,4}\b`)
)

func (d dialect) isSeveralNumbers(cell string) bool {
	words := strings.Fields(cell)
	return len(words) > 1 && !withThousands.MatchString(cell) && !slices.ContainsFunc(words, func(w string) bool { return !d.isNumber(w) })
}

// split returns a line's cells, without the empty ones at its end.
func (d dialect) split(text string) (cells []string, err error) {
	switch quoted := strings.Contains(text, `"`); {
	case quoted:
		r := csv.NewReader(strings.NewReader(text))
		r.Comma, r.TrimLeadingSpace = d.separator, d.separator != '\t'
		if d.separator == 0 {
			r = csv.NewReader(strings.NewReader(strings.Join(strings.Fields(text), " ")))
			r.Comma = ' '
		}
		if cells, err = r.Read(); err != nil {
			return nil, errors.New("its quotes do not pair up; close each on its line, and double those inside a name")
		}
	case d.separator == 0:
		cells = strings.FieldsFunc(text, unicode.IsSpace)
		if i := slices.IndexFunc(cells, isComment); i > 0 {
			cells = cells[:i]
		}
	default:
		cells = strings.Split(text, string(d.separator))
	}
	for i, cell := range cells {
		cells[i] = trim(cell)
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells, nil
}

// largest is above Unix time in nanoseconds.
const largest = 1e19

func (d dialect) parse(cell string) (float64, bool) {
	if strings.HasPrefix(cell, "−") {
		cell = "-" + cell[len("−"):]
	}
	if d.decimalComma {
		cell = strings.Replace(cell, ",", ".", 1)
	}
	// ParseFloat would also take words, hexadecimal and underscores.
	for _, c := range []byte(cell) {
		if (c < '0' || c > '9') && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return 0, false
		}
	}
	v, err := strconv.ParseFloat(cell, 64)
	return v, err == nil && math.Abs(v) < largest
}

func (d dialect) isNumber(cell string) bool {
	_, ok := d.parse(cell)
	return ok
}

func (d dialect) isTime(cell string) bool {
	_, ok := parseClock(cell)
	return ok || d.isNumber(cell) || withThousands.MatchString(cell) || withSlashes.MatchString(cell)
}

// number reads a cell, or says what is wrong with it.
func (d dialect) number(what, cell string) (float64, error) {
	v, ok := d.parse(cell)
	switch {
	case ok && d.decimalComma && strings.Contains(cell, "."):
		return 0, fmt.Errorf("%s is %s, but other numbers have a decimal comma; write all alike, without marks for thousands", what, quote(cell))
	case ok:
		return v, nil
	case cell == "":
		return 0, fmt.Errorf("%s is empty; fill it in, or remove the row", what)
	case withThousands.MatchString(cell) || withComma.MatchString(cell):
		return 0, fmt.Errorf("%s is %s; write numbers with a decimal point, and without marks for thousands", what, quote(cell))
	case withSlashes.MatchString(cell):
		return 0, fmt.Errorf("%s is %s, where day and month could be either way round; write dates like 2024-03-01T18:30:00Z", what, quote(cell))
	}
	return 0, fmt.Errorf("%s is %s, which is not a number; mend it, or remove the row", what, quote(cell))
}

var stopwatch = regexp.MustCompile(`^(?:(\d{1,5}):)?(\d{1,5}):([0-5]\d):([0-5]\d(?:\.\d+)?)$`)

// parseClock reads an ISO 8601 time, in UTC unless it names an offset, or [days:]hours:minutes:seconds.
func parseClock(cell string) (seconds float64, ok bool) {
	if !strings.Contains(cell, ":") {
		return 0, false
	}
	if parts := stopwatch.FindStringSubmatch(cell); parts != nil {
		for i, scale := range []float64{86400, 3600, 60, 1} {
			v, _ := strconv.ParseFloat(parts[i+1], 64) // absent days are 0
			seconds += v * scale
		}
		return seconds, true
	}
	cell = strings.ReplaceAll(strings.Replace(strings.TrimSuffix(strings.ToUpper(cell), " UTC"), " ", "T", 1), " ", "")
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04"} {
		if t, err := time.Parse(layout, cell); err == nil {
			return float64(t.Unix()) + float64(t.Nanosecond())/1e9, true
		}
	}
	return 0, false
}

// quote shows text from the file in a message, cut short.
func quote(text string) string {
	const most = 40
	if runes := []rune(text); len(runes) > most {
		text = string(runes[:most]) + "…"
	}
	return strconv.Quote(text)
}
