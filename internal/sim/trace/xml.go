package trace

import (
	"bufio"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
)

const maxDepth = 64

// A document is an XML file as far as it has been read. Several may follow each other.
type document struct {
	*builder
	path []string // of the open elements
	text []byte   // since the last tag

	now   float64 // of the SUMO timestep
	fix   Fix     // the open GPX point
	timed bool
	track Track // the open GPX track
	name  string
}

// readXML reads SUMO's floating car data or GPX. If decoded, the text is UTF-8 whatever it declares.
func (b *builder) readXML(text *bufio.Reader, decoded bool) error {
	in := xml.NewDecoder(text)
	in.Entity = xml.HTMLEntity
	in.CharsetReader = func(label string, r io.Reader) (io.Reader, error) {
		if decoded || strings.HasPrefix(strings.ToLower(label), "utf") {
			return r, nil
		}
		from, err := htmlindex.Get(label)
		if err != nil {
			return nil, errors.New("passby does not know it; give --encoding")
		}
		decoded = true
		return from.NewDecoder().Reader(r), nil
	}
	d := &document{builder: b}
	for {
		token, err := in.Token()
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			advice := "mend it, or fetch the file again"
			if strings.Contains(syntax.Msg, "UTF-8") {
				advice = "give --encoding, such as windows-1252"
			}
			return atLine(syntax.Line, fmt.Errorf("the XML is broken: %s; %s", syntax.Msg, advice))
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			line, _ := in.InputPos()
			err = atLine(line, d.take(token))
		}
		if err != nil {
			return err
		}
	}
}

// SUMO writes its configuration in a comment at the top.
var sumoGeo = regexp.MustCompile(`fcd-output\.geo value="(true|1)"`)

func (d *document) take(token xml.Token) error {
	switch token := token.(type) {
	case xml.Comment:
		if d.coordinates == "" && sumoGeo.Match(token) {
			d.coordinates = degrees
		}
	case xml.CharData:
		d.text = append(d.text, token...)
	case xml.StartElement:
		d.path, d.text = append(d.path, token.Name.Local), d.text[:0]
		if len(d.path) > maxDepth {
			return fmt.Errorf("elements are nested over %d deep; check that the file is a trace", maxDepth)
		}
		if len(d.path) == 1 {
			return d.openRoot()
		}
		if d.Format == SUMO {
			return d.openSUMO(token)
		}
		return d.openGPX(token)
	case xml.EndElement:
		err := d.closeGPX()
		d.path = d.path[:len(d.path)-1]
		return err
	}
	return nil
}

func (d *document) at(path ...string) bool { return slices.Equal(d.path[1:], path) }

func (d *document) openRoot() error {
	found := map[string]Format{"fcd-export": SUMO, "gpx": GPX}[d.path[0]]
	d.Format = cmp.Or(d.Format, found)
	if found == "" || found != d.Format {
		return fmt.Errorf("the XML begins with %s; passby reads <gpx>, and SUMO's <fcd-export>, which `sumo --fcd-output FILE` writes", quote("<"+d.path[0]+">"))
	}
	if found == GPX {
		d.coordinates = degrees
	}
	return nil
}

func attribute(e xml.StartElement, name string) (string, error) {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return trim(a.Value), nil
		}
	}
	return "", fmt.Errorf("<%s> has no %s; write the file again with that attribute", e.Name.Local, name)
}

func place(e xml.StartElement, xName, yName string) (f Fix, err error) {
	number := func(name string) (v float64) {
		text, missing := attribute(e, name)
		v, wrong := dialect{}.number(name, text)
		err = cmp.Or(err, missing, wrong)
		return v
	}
	f.X, f.Y = number(xName), number(yName)
	return f, err
}

func (d *document) openSUMO(e xml.StartElement) error {
	switch {
	case d.at("timestep"):
		text, err := attribute(e, "time")
		if err == nil {
			d.now, err = d.plainClock().read(dialect{}, "the time", text)
		}
		return err
	case d.at("timestep", "vehicle"), d.at("timestep", "person"):
		id, err := attribute(e, "id")
		if e.Name.Local == "person" { // who may have a vehicle's id
			id = "person " + id
		}
		f, wrong := place(e, "x", "y")
		node, unfit := d.node(id)
		f.T, err = d.now, cmp.Or(err, wrong, unfit)
		if err != nil {
			return err
		}
		return d.addFix(node, f)
	}
	d.Tally.Skipped++
	return nil
}

func (d *document) openGPX(e xml.StartElement) (err error) {
	switch {
	case d.at("trk", "trkseg", "trkpt"):
		d.fix, err = place(e, "lon", "lat")
		d.timed = false
		return cmp.Or(err, d.checkPlace(d.fix.X, d.fix.Y))
	case e.Name.Local == "trkpt":
		return errors.New("<trkpt> is not in a <trkseg> of a <trk>; mend the file")
	case d.at("wpt"), d.at("rte"):
		d.Tally.Skipped++
	}
	return nil
}

func (d *document) closeGPX() error {
	switch {
	case d.Format != GPX:
	case d.at("trk", "name"):
		d.name = trim(string(d.text))
	case d.at("trk", "trkseg", "trkpt", "time"):
		text := trim(string(d.text))
		d.fix.T, d.timed = parseClock(text)
		if !d.timed {
			return fmt.Errorf("the time is %s; write it like 2024-03-01T18:30:00Z", quote(text))
		}
	case d.at("trk", "trkseg", "trkpt"):
		if !d.timed {
			return errors.New("the point has no <time>; export the recording with its times, not a planned route")
		}
		d.track = append(d.track, d.fix)
		return d.count(d.fix.T)
	case d.at("trk"):
		return d.closeTrack()
	}
	return nil
}

// closeTrack makes a node of a track. Devices give many tracks one name.
func (d *document) closeTrack() error {
	track, name := d.track, cmp.Or(d.name, "track")
	d.track, d.name = nil, ""
	if len(track) == 0 {
		d.Tally.Skipped++
		return nil
	}
	node, err := d.node(name)
	for n := len(d.names) + 1; err == nil && d.tracks[node] != nil; n++ {
		node, err = d.node(fmt.Sprintf("%s %d", name, n))
	}
	if err == nil {
		d.tracks[node] = track
	}
	return err
}
