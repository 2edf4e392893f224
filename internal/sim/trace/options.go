package trace

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/passby-net/passby/internal/base/units"
)

// A Format is a kind of trace file.
type Format string

// The formats.
const (
	ContactTable  Format = "contacts"
	SocioPatterns Format = "sociopatterns"
	ONEEvents     Format = "one-events"
	ONEMovement   Format = "one-movement"
	NS2           Format = "ns2"
	BonnMotion    Format = "bonnmotion"
	Cooja         Format = "cooja"
	PositionTable Format = "positions"
	SUMO          Format = "sumo"
	GPX           Format = "gpx"
)

var formats = []Format{ContactTable, SocioPatterns, ONEEvents, ONEMovement, NS2, BonnMotion, Cooja, PositionTable, SUMO, GPX}

// ofContacts is false for the formats of movement.
func (f Format) ofContacts() bool { return f == ContactTable || f == SocioPatterns || f == ONEEvents }

// Formats lists the formats for people.
func Formats() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(formats), "[]"), " ", ", ")
}

// Options settle what a file leaves open. All are as people type them, and an
// empty one is taken from the file's content.
type Options struct {
	Format Format
	// Columns names a table's columns, such as "a,b,start,duration:ms"; "-" skips one.
	Columns string
	// TimeUnit is s, ms, us, ns, min or h.
	TimeUnit string
	// Coordinates is m, km, ft or degrees.
	Coordinates string
	// Padding is how long a contact of no length is taken to last, such as "15s".
	Padding string
	// Resolution is the time that one "t i j" row stands for, such as "20s".
	Resolution string
	// Encoding names the character set of a file that is not Unicode, such as "windows-1252".
	Encoding string
	// ObserversOnly leaves out the nodes that never appear in column a.
	ObserversOnly bool
	// MaxSize bounds the file after gunzip, and its rows in memory, such as "4GB".
	MaxSize string
}

const (
	defaultMaxSize = "1GiB"
	degrees        = "degrees"
)

var (
	secondsIn = map[string]float64{"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600}
	metresIn  = map[string]float64{"m": 1, "km": 1000, "ft": 0.3048}
)

// settings are Options in the form that readers use.
type settings struct {
	Options
	layout              layout // nil unless Columns is given
	padding, resolution float64
	maxSize             int64
}

// Check says what is wrong with the options, whatever the file.
func (o Options) Check() error {
	_, err := o.settle()
	return err
}

func (o Options) settle() (s settings, err error) {
	s.Options = o
	switch {
	case o.Format != "" && !slices.Contains(formats, o.Format):
		return s, fmt.Errorf("%q is not a trace format; write one of %s", o.Format, Formats())
	case o.TimeUnit != "" && secondsIn[o.TimeUnit] == 0:
		return s, fmt.Errorf("%q is not a time unit; write s, ms, us, ns, min or h", o.TimeUnit)
	case o.Coordinates != "" && o.Coordinates != degrees && metresIn[o.Coordinates] == 0:
		return s, fmt.Errorf("%q is not a kind of coordinates; write m, km, ft or degrees", o.Coordinates)
	}
	if _, _, err := decoded(strings.NewReader(""), o.Encoding); err != nil {
		return s, err
	}
	if o.Columns != "" {
		if s.layout, err = parseColumns(o.Columns); err != nil {
			return s, err
		}
	}
	padding, err := units.ParseDuration(cmp.Or(o.Padding, "0s"))
	if err != nil {
		return s, fmt.Errorf("padding: %w", err)
	}
	resolution, err := units.ParseDuration(cmp.Or(o.Resolution, "0s"))
	if err != nil || o.Resolution != "" && resolution == 0 {
		return s, fmt.Errorf("resolution: %q is not a time above zero; write it like 20s", o.Resolution)
	}
	s.padding, s.resolution = padding.Seconds(), resolution.Seconds()
	if s.maxSize, err = units.ParseSize(cmp.Or(o.MaxSize, defaultMaxSize)); err != nil {
		return s, fmt.Errorf("max size: %w", err)
	}
	return s, nil
}

// checkUse refuses an option that the format has no use for, since whoever gave it expects an effect.
func (s settings) checkUse(f Format) error {
	ofContacts := f.ofContacts()
	for _, o := range []struct {
		flag         string
		given, isFor bool
	}{
		{"columns", s.Columns != "", !slices.Contains([]Format{NS2, BonnMotion, SUMO, GPX}, f)},
		{"time-unit", s.TimeUnit != "", f != GPX},
		{"coordinates", s.Coordinates != "", !ofContacts && (f != GPX || s.Coordinates == degrees)},
		{"padding", s.Padding != "", ofContacts},
		{"resolution", s.Resolution != "", f == SocioPatterns},
		{"observers-only", s.ObserversOnly, ofContacts},
	} {
		if o.given && !o.isFor {
			return fmt.Errorf("--%s does not apply to the format %s; leave it out, or give --format", o.flag, f)
		}
	}
	return nil
}
