package trace

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// chooseLayout takes the columns from the options, a header, a comment or the cells, in that order.
func (t *table) chooseLayout() (err error) {
	source := "as given"
	defer func() { t.note("Columns: %s, %s.", t.layout, source) }()
	t.layout = t.settings.layout
	if t.layout != nil {
		return nil
	}
	t.widest = max(t.width, len(t.headings))
	named := headingLayout(t.headings)
	for i, unit := range t.units[:min(len(t.units), len(named))] {
		if c := parseHeading(string(named[i].role) + " " + unit); c.unit != "" && c.role != unused {
			named[i].unit = c.unit
		}
	}
	// With white space between cells, a heading of two words would shift those after it.
	fits := len(t.headings) == t.width || t.separator != 0 && len(t.headings) > t.width
	t.layout, source = named, "from the header"
	if fits && named.format() != "" {
		return t.checkUnused()
	}
	for _, comment := range slices.Backward(t.above) {
		cells, _ := t.split(comment)
		if len(cells) != t.width {
			cells = strings.FieldsFunc(comment, func(r rune) bool { return strings.ContainsRune(" \t,;|", r) })
		}
		t.layout, source = headingLayout(cells), "from a comment"
		if len(cells) == t.width && t.layout.format() != "" {
			return nil
		}
	}
	source = "by their content; --columns says otherwise"
	if t.layout, err = t.guess(); err != nil || !fits {
		return err
	}
	for i, c := range named[:min(len(named), len(t.layout))] {
		if c.role != unused && c.role != t.layout[i].role && (c.role != instant || t.layout[i].role != start) && (c.role != nodeID || t.layout[i].role != nodeA && t.layout[i].role != nodeB) {
			return fmt.Errorf("the heading %s does not fit the cells, which look like %s; give --columns", quote(t.headings[i]), t.layout)
		}
		t.layout[i].unit = c.unit
	}
	return nil
}

var soundsLikeTime = regexp.MustCompile(`(?i)dur|end|stop|until|till|time|sec|len`)

// checkUnused tells of the headings that mean nothing to passby. A heading that may
// mean the length of a contact is an error, since each row would be taken for a sighting.
func (t *table) checkUnused() error {
	var names []string
	for i, heading := range t.headings {
		if t.layout[i].role != unused || heading == "" {
			continue
		}
		if t.layout.format() == SocioPatterns && soundsLikeTime.MatchString(heading) {
			return fmt.Errorf("the heading %s could be a contact's end or duration; say with --columns what it is, or skip it with -", quote(heading))
		}
		names = append(names, quote(heading))
	}
	const named = 8
	if len(names) > 0 {
		t.noteCount("Columns that are not used, such as "+strings.Join(names[:min(len(names), named)], ", "), len(names))
	}
	return nil
}

func headingLayout(headings []string) (l layout) {
	for _, heading := range headings {
		l = append(l, parseHeading(heading))
	}
	return l.settled()
}
