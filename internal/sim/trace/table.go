package trace

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"
	"golang.org/x/text/width"
)

// A table is a file of rows and cells, and what its first lines show of it.
type table struct {
	*lines
	dialect
	first    int        // the index in sample of the first row
	rows     [][]string // the sample's, from there on
	headings []string   // nil if it has none
	units    []string   // a second line of them
	bounds   bool       // the first row is the bounds of a ONE movement file
	width    int        // of most rows
	layout   layout
	widest   int // of any row; 0: no limit
	clocks   map[role]*clock
}

// openTable finds where the rows begin, and what stands above them.
func openTable(in *lines) (*table, error) {
	t := &table{lines: in, dialect: sniffDialect(in.sample)}
	widths := map[int]int{}
	for _, l := range in.sample {
		cells, _ := t.split(l.text) // the error comes when the row is read
		t.rows = append(t.rows, cells)
		if slices.ContainsFunc(cells, t.isTime) {
			widths[len(cells)]++
			if widths[len(cells)] >= widths[t.width] {
				t.width = len(cells)
			}
		}
	}
	for t.first < len(t.rows) && t.isTitle(t.rows[t.first]) {
		t.first++
	}
	if t.first == len(t.rows) {
		return nil, atLine(in.sample[0].number, fmt.Errorf("no row of numbers follows %s; passby reads the formats %s", quote(trim(in.sample[0].text)), Formats()))
	}
	if _, err := t.split(in.sample[t.first].text); err != nil {
		return nil, atLine(in.sample[t.first].number, err)
	}
	t.takeHeadings()
	t.rows = t.rows[t.first:]
	if n := len(t.rows[0]); (n == 6 || n == 8) && len(t.rows) > 1 && t.Format != BonnMotion && t.all(t.rows[:1], t.isNumber) &&
		t.width == 1+n/2 && widths[n] == 1 && t.couldBeBounds(t.rows[0], t.rows[1]) {
		t.bounds, t.first, t.rows = true, t.first+1, t.rows[1:]
	}
	return t, nil
}

// takeHeadings sorts the lines above the rows into a header, a line of units below that, and titles.
func (t *table) takeHeadings() {
	header, last := t.first-1, t.first-1
	if last >= 1 && t.all(t.rows[last:t.first], func(c string) bool { return c == "" || c == "-" || unitNamed(strings.Trim(c, "()[]")) != "" }) {
		header, t.units = last-1, t.rows[last]
	}
	if header >= 0 && len(t.rows[header]) >= 3 {
		t.headings = t.rows[header]
	}
	for i, l := range t.sample[:t.first] {
		if i < header || headingLayout(t.headings).format() == "" {
			t.skipTitle(l)
		}
	}
}

// isTitle must not take a row that lacks a cell for a title.
func (t *table) isTitle(cells []string) bool {
	numbers := 0
	for _, cell := range cells {
		if t.isTime(cell) {
			numbers++
		}
	}
	return cells != nil && (numbers == 0 || (len(cells) < 3 || len(cells) > t.width) && 2*numbers <= len(cells) && !t.isTime(cells[0]))
}

// couldBeBounds reports whether bounds are pairs of least and most, which hold the row's time.
func (t *table) couldBeBounds(bounds, row []string) bool {
	value := func(cells []string, i int) float64 {
		v, _ := t.parse(cell(cells, i))
		return v
	}
	return value(bounds, 0) <= value(row, 0) && value(row, 0) <= value(bounds, 1) &&
		value(bounds, 2) <= value(bounds, 3) && value(bounds, 4) <= value(bounds, 5)
}

func (t *table) all(rows [][]string, is func(string) bool) bool {
	return !slices.ContainsFunc(rows, func(cells []string) bool {
		return slices.ContainsFunc(cells, func(c string) bool { return !is(c) })
	})
}

func cell(cells []string, i int) string {
	if i < 0 || i >= len(cells) {
		return ""
	}
	return cells[i]
}

// each calls do with the cells of every row.
func (t *table) each(do func([]string) error) error {
	return t.lines.each(t.first, func(l line) error {
		cells, err := t.split(l.text)
		if err != nil {
			return err
		}
		if t.headings != nil && slices.Equal(cells, t.headings) { // files were joined
			t.Tally.Skipped++
			return nil
		}
		return do(cells)
	})
}

func (t *table) read() error {
	if err := t.chooseLayout(); err != nil {
		return atLine(t.sample[t.first].number, err)
	}
	found := t.layout.format()
	if t.bounds && found == PositionTable {
		found = ONEMovement
	}
	isMovement := func(f Format) bool { return f == Cooja || f == ONEMovement || f == PositionTable }
	t.Format = cmp.Or(t.Format, found)
	if t.Format != found && (!isMovement(t.Format) || !isMovement(found)) {
		return fmt.Errorf("the columns %s are not those of the format %s; leave out --format, or give other --columns", t.layout, t.Format)
	}
	t.setClocks()
	read := t.readFix
	switch found {
	case ContactTable:
		read = t.readContact
	case SocioPatterns:
		read = t.readSighting
	case ONEEvents:
		read = t.readEvent
	default:
		if err := t.setCoordinates(); err != nil {
			return err
		}
	}
	need := t.layout.width()
	return t.each(func(cells []string) error {
		if found == ONEEvents && t.layout[1].role == unused && t.isMessageEvent(cells) {
			t.Tally.Skipped++
			return nil
		}
		if len(cells) < need || t.widest > 0 && len(cells) > t.widest || t.separator == 0 && t.widest > 0 && found != ONEEvents && len(cells) < t.width {
			return fmt.Errorf("the row has %s, where the columns %s take %d; mend or remove it, or give --columns", english.Plural(len(cells), "cell", ""), t.layout, max(t.width, need))
		}
		return read(cells)
	})
}

var errMissingID = errors.New("a node's id is missing; fill it in, or remove the row")

// node returns the number of the node in a row's column.
func (t *table) node(cells []string, r role) (int32, error) {
	id := cells[t.layout.index(r)]
	if n, known := t.index[id]; known {
		return n, nil
	}
	if slices.Contains([]string{"", "nan", "na", "n/a", "null", "inf", "infinity"}, strings.ToLower(id)) || spreadsheetError.MatchString(id) {
		return 0, errMissingID
	}
	// Programs that hold a table as floats write 7 as 7.0 or 7.000e+00.
	if v, ok := t.parse(id); ok && strings.ContainsAny(id, ".,+") && isWhole(v) {
		id = fmt.Sprintf("%.0f", v)
	}
	if narrow := width.Fold.String(id); isDigits(narrow) {
		id = narrow
	}
	return t.builder.node(id)
}
