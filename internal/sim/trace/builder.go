package trace

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/dustin/go-humanize"
	"golang.org/x/text/unicode/norm"
)

const (
	maxNodes = 1 << 20
	rowBytes = 24 // of a Contact or a Fix
	// Beyond these a value is a mistake, and sums of them would lose whole seconds or metres.
	maxSeconds = 1e12
	maxMetres  = 1e9
)

var errEmpty = errors.New("it holds no contact and no position; check that it is the right file")

// A builder gathers what the readers find, and makes a Trace of it.
type builder struct {
	settings
	Format Format // the options' until it is recognised
	Tally  Tally

	names       []string
	index       map[string]int32
	observes    []bool // by node: it has been in column a
	contacts    []Contact
	events      []event
	tracks      []Track
	coordinates string // empty if nothing has said
	notes       []string
}

func newBuilder(s settings) *builder {
	return &builder{settings: s, Format: s.Format, index: map[string]int32{}, coordinates: s.Coordinates}
}

func (b *builder) note(format string, values ...any) {
	b.notes = append(b.notes, fmt.Sprintf(format, values...))
}

// noteCount makes a note of something that happened n times, if it did.
func (b *builder) noteCount(what string, n int) {
	if n > 0 {
		b.note("%s: %s.", what, humanize.Comma(int64(n)))
	}
}

// node returns the number of the node of that name, which may be new.
func (b *builder) node(name string) (int32, error) {
	if !utf8.ValidString(name) {
		return 0, fmt.Errorf("the id %s is not UTF-8; give --encoding, such as windows-1252", quote(name))
	}
	name = norm.NFC.String(name)
	n, known := b.index[name]
	if known {
		return n, nil
	}
	if len(b.names) == maxNodes {
		return 0, fmt.Errorf("the trace has over %d nodes; check --columns, or cut it down", maxNodes)
	}
	n, name = int32(len(b.names)), strings.Clone(name) // not the whole line
	b.index[name], b.names, b.observes, b.tracks = n, append(b.names, name), append(b.observes, false), append(b.tracks, nil)
	return n, nil
}

// count admits one more row, which reaches to the given time.
func (b *builder) count(at float64) error {
	b.Tally.Rows++
	if int64(b.Tally.Rows) > b.maxSize/rowBytes {
		return b.tooLarge()
	}
	if math.Abs(at) > maxSeconds {
		return fmt.Errorf("the time %g s is over 30,000 years away; mend it, or give --time-unit", at)
	}
	return nil
}

func (b *builder) finish() (t *Trace, err error) {
	t = &Trace{Format: b.Format}
	if b.Format.ofContacts() {
		err = b.finishContacts(t)
	} else {
		err = b.finishTracks(t)
	}
	if err != nil {
		return nil, err
	}
	b.noteOddNames(t.Names)
	b.noteCount("Comments, titles and events of other kinds, skipped", b.Tally.Skipped)
	t.Tally, t.Notes = b.Tally, b.notes
	return t, nil
}

// ordered returns the nodes that keep accepts, with numbers before other names.
func (b *builder) ordered(keep func(node int) bool) (nodes []int, names []string) {
	values := make([]float64, len(b.names))
	for n, name := range b.names {
		values[n] = math.Inf(1)
		if isDigits(name) {
			values[n], _ = strconv.ParseFloat(name, 64) // too many digits give +Inf
		}
		if keep(n) {
			nodes = append(nodes, n)
		}
	}
	slices.SortFunc(nodes, func(m, n int) int {
		return cmp.Or(cmp.Compare(values[m], values[n]), cmp.Compare(b.names[m], b.names[n]))
	})
	for _, n := range nodes {
		names = append(names, b.names[n])
	}
	return nodes, names
}

func isDigits(name string) bool { return name != "" && strings.Trim(name, "0123456789") == "" }

// noteOddNames points at the few ids that are unlike the rest, which are often slips.
func (b *builder) noteOddNames(names []string) {
	if odd := slices.IndexFunc(names, func(name string) bool { return !isDigits(name) }); odd > len(names)/2 {
		b.noteCount("Nodes whose id is not a plain number, such as "+quote(names[odd]), len(names)-odd)
	}
}
