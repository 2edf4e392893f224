package trace

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const (
	walkers = "0: 0@10.5,20.5 10@50.5,20.5 20@50.5,80.5; 1: 0@100.5,20.5 10@60.5,20.5 20@60.5,20.5"
	twoMeet = "1-2 100..130; 2-3 200..260"
)

var fixtures = []struct {
	file   string
	format Format
	want   string
	tally  Tally
}{
	{"imote.tsv", ContactTable, "1-2 100..160; 1-3 115..130; 1-90 200..215; 2-3 300..315; 1-2 400..415; 1-3 700..715", Tally{Rows: 8, SelfContacts: 1, Joined: 1, Padded: 3}},
	{"phones.csv", ContactTable, "1-32 1334127000..1334127003.5; 1-16 1334127549..1334127660; 1-32 1334148433..1334148584", Tally{Rows: 6, SelfContacts: 1, Joined: 2}},
	{"named.csv", ContactTable, "alpha-beta 1709287200..1709287290; beta-gamma ray 1709289000..1709289120; alpha-gamma ray 1709289900..1709289915", Tally{Rows: 3}},
	{"badges.tij", SocioPatterns, "1467-1591 1000..1040; 1513-1591 1020..1040; 1467-1591 1080..1100; 1467-1513 1100..1120", Tally{Rows: 5, Joined: 1}},
	{"links.txt", ONEEvents, "0-1 10..20; 1-2 15..45.5; 0-2 30..45.5", Tally{Rows: 7, Repeated: 2, Unclosed: 1, Skipped: 1}},
	{"walk.one", ONEMovement, walkers, Tally{Rows: 6}},
	{"walk.dat", Cooja, walkers, Tally{Rows: 5, Skipped: 1}},
	{"walk.movements", BonnMotion, walkers, Tally{Rows: 5}},
	{"walk.tcl", NS2, walkers, Tally{Rows: 8, Skipped: 3}},
	{"cars.xml", SUMO, "east.0: 0@5.1,-1.6 1@15.1,-1.6; person west.0: 1@20,5; west.0: 1@40,1.6 2@28,1.6", Tally{Rows: 5}},
	// At 60° north, a degree of WGS 84 is 111,412 m northward and 55,800 m eastward.
	{"ride.gpx", GPX, "Morning ride north: 1709280000@0,0 1709280020@0,111.4 1709280040.5@111.6,111.4", Tally{Rows: 3, Skipped: 1}},
}

func (t *Trace) String() string {
	var parts []string
	for _, c := range t.Contacts {
		parts = append(parts, fmt.Sprintf("%s-%s %.12g..%.12g", t.Names[c.A], t.Names[c.B], c.Start, c.End))
	}
	for n, track := range t.Tracks {
		text := t.Names[n] + ":"
		for _, f := range track {
			text += fmt.Sprintf(" %.12g@%g,%g", f.T, math.Round(f.X*10)/10+0, math.Round(f.Y*10)/10+0)
		}
		parts = append(parts, strings.ReplaceAll(text, "-0,", "0,"))
	}
	return strings.Join(parts, "; ")
}

func readString(tb testing.TB, text string, o Options) (*Trace, error) {
	path := filepath.Join(tb.TempDir(), "t")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return Read(path, o)
}

func fixture(tb testing.TB, name string) string {
	raw, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		tb.Fatal(err)
	}
	return string(raw)
}

func zipped(text string) string {
	var out bytes.Buffer
	z := gzip.NewWriter(&out)
	_, _ = z.Write([]byte(text)) // a buffer never fails
	_ = z.Close()
	return out.String()
}

func TestEveryFormatHoweverItWasSaved(t *testing.T) {
	replace := func(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) func(string) string {
		return func(text string) string {
			text, _ = unicode.UTF16(order, mark).NewEncoder().String(text)
			return text
		}
	}
	for _, f := range fixtures {
		text := fixture(t, f.file)
		if got, err := readString(t, text, Options{}); err != nil || got.Format != f.format || got.Tally != f.tally {
			t.Fatalf("%s: %#v, %v", f.file, got, err)
		}
		savings := map[string]func(string) string{
			"as it is": replace(), "gzip": zipped, "CRLF": replace("\n", "\r\n"), "CR": replace("\n", "\r"), "blank lines": replace("\n", " \n\n"),
			"a mark":   func(text string) string { return "\ufeff" + text },
			"comments": func(text string) string { return "# made by hand\n% and so on\n" + text + "\n// the end" },
			"UTF-16":   utf16(unicode.LittleEndian, unicode.UseBOM), "bare UTF-16": utf16(unicode.BigEndian, unicode.IgnoreBOM),
		}
		if separator := text[strings.IndexAny(text, "\t, "):][:1]; !slices.Contains([]Format{NS2, SUMO, GPX}, f.format) {
			savings["semicolons"], savings["tabs"], savings["commas"] = replace(separator, ";"), replace(separator, "\t"), replace(separator, ", ")
			savings["decimal commas"] = replace(separator, ";", ".", ",")
			savings["a title"] = func(text string) string { return "Our trace\n\n" + text }
		}
		for how, save := range savings {
			for _, o := range []Options{{}, {Format: f.format}} {
				if got, err := readString(t, save(text), o); err != nil || got.String() != f.want {
					t.Errorf("%s with %s and %+v:\n got %v, %v\nwant %s", f.file, how, o, got, err, f.want)
				}
			}
		}
	}
}

func TestWhatAFileLeavesOpen(t *testing.T) {
	const geo = `<fcd-export><timestep time="00:00:01"><vehicle id="a" x="10" y="60"/></timestep><timestep time="2"><vehicle id="a" x="10.002" y="60"/></timestep></fcd-export>`
	for _, c := range []struct {
		text string
		o    Options
		want string
	}{
		{"1 2 100 130\n2 3 200 260", Options{}, twoMeet},
		{"1 2 100 30\n2 3 200 60", Options{}, twoMeet},
		{"wer,wen,von,bis\n1,2,100,130\nwer,wen,von,bis\n2,3,200,260", Options{}, twoMeet},
		{",End,Start,Node 2,Node 1\n0,130,100,2,1\n1,260,200,3,2", Options{}, twoMeet},
		{"sep=;\n;\"1\";\"2\";100;130;;\n;;;;\n;2;3;200;260;;", Options{}, twoMeet},
		{"1.0e+00 2.0e+00 1.0e+02 1.3e+02\n2.0e+00 3.0e+00 2.0e+02 2.6e+02", Options{}, twoMeet},
		{"a,b,start,duration\n,,(s),(min)\n１,2,100,0.5\n2,3,200,1", Options{}, twoMeet},
		{"# start end a b\n100 130 1 2\n200 260 2 3 # late", Options{}, twoMeet},
		{"x 30000 100 1 2\ny 60000 200 2 3 extra", Options{Columns: "-,duration:ms,start,a,b"}, twoMeet},
		{"1 2 100000 130000\n2 3 200000 260000", Options{TimeUnit: "ms"}, twoMeet},
		{"1 2 100 100\n2 3 200 260\n3 9 300 310", Options{Padding: "30s", ObserversOnly: true}, twoMeet},
		{"100 1 2 up\n130 1 2 down\n200 2 3 UP\n260 2 3 DOWN", Options{}, twoMeet},
		{"100 CONN 1 2 up a\n105 CONN 1 2 up b\n110 CONN 1 2 down a\n130 CONN 1 2 down b", Options{}, "1-2 100..130"},
		{"130 1 2\n230 2 3\n260 2 3", Options{Resolution: "30s"}, twoMeet},
		{"1 2 130\n2 3 230\n2 3 260\n3 1 290", Options{}, "1-2 100..130; 2-3 200..260; 1-3 260..290"},
		{"120\t1\t2\t1A\tTeachers\n140\t1\t2\t1A\tTeachers", Options{}, "1-2 100..140"},
		{"1 2 100 100\n1 2 200 205", Options{Padding: "0s"}, "1-2 100..100; 1-2 200..205"},
		{"caf\xe9,bar,100,130", Options{Encoding: "windows-1252"}, "bar-café 100..130"},
		{"007,7,100,130", Options{}, "007-7 100..130"},
		{"0 0 -5 3\n1 0 8 2\n0 5 -9 1\n1 5 7 9", Options{}, "0: 0@-5,3 5@-9,1; 1: 0@8,2 5@7,9"},
		{"0 0.0 1 1\n0 0.0 1 1\n0 5.0 2 2\n0 5.0 9 9", Options{Coordinates: "km"}, "0: 0@1000,1000 5@2000,2000 5.001@9000,9000"},
		{"#3D\n0.0 1.5 2 3 4.0 5 6 7", Options{}, "0: 0@1.5,2 4@5,6"},
		{"name,time,lat,lon\ncab,0,60,10\ncab,9,60,10.002\nbus,5,60,10", Options{}, "bus: 5@0,0; cab: 0@0,0 9@111.6,0"},
		{"time,lat,lon\n0,0,179.9995\n9,0,-179.9995", Options{}, "0: 0@0,0 9@111.3,0"},
		{geo, Options{}, "a: 1@0,0 2@111.6,0"},
		{geo, Options{Coordinates: "km"}, "a: 1@10000,60000 2@10002,60000"},
		{"$node_(4) set X_ 0\n$node_(4) set Y_ 0\n$ns_ at -10 \"$node_(4) setdest 0 100 1\"\n$ns_ at 10 \"$node_(4) setdest 9 9 0\"\n" +
			"$ns_ at 20 \"$node_(4) set X_ 7\"\n$ns_ at 20 \"$node_(4) set Y_ 8\"", Options{}, "4: -10@0,0 10@0,20 20@0,20 20.001@7,8"},
	} {
		if got, err := readString(t, c.text, c.o); err != nil || got.String() != c.want {
			t.Errorf("%q with %+v:\n got %v, %v\nwant %s", c.text, c.o, got, err, c.want)
		}
	}
	ride := fixture(t, "ride.gpx")
	if got, err := readString(t, ride+ride, Options{}); err != nil || !slices.Equal(got.Names, []string{"Morning ride north", "Morning ride north 2"}) {
		t.Errorf("two GPX files in one: %v, %v", got, err)
	}
}

func TestErrorsNameTheLineAndTheCause(t *testing.T) {
	good := strings.Repeat("1 2 100 130\n", 20)
	packed := zipped(good)
	for _, c := range []struct {
		text string
		o    Options
		want string
	}{
		{"", Options{}, "t: it holds no contact"},
		{"dear diary\n", Options{}, "t:1: no row of numbers"},
		{"# c\r\n" + good + "1 2 100", Options{}, "t:22: the row has 3 cells"},
		{good + "1 2 1 00 130", Options{}, "t:21: the row has 5 cells"},
		{good + "1 2 NaN 130", Options{}, `t:21: start is "NaN"`},
		{good + "1 2 0x10 130", Options{}, `t:21: start is "0x10"`},
		{good + "1 2 1,000 1130", Options{}, "t:21: start is \"1,000\"; write numbers"},
		{good + "#N/A 2 100 130", Options{}, "t:21: a node's id is missing"},
		{good + "1 2 130 100", Options{}, "t:21: the contact ends before it starts"},
		{good + "1 2 1334127549000 1334127549001", Options{}, "t:21: start is 1334127549000, which does not look like a time in s"},
		{good + "\xe9 2 100 130", Options{}, `t:21: the id "\xe9" is not UTF-8`},
		{good + "1 2 \x00", Options{}, "t:21: this is not text"},
		{"1;2;1,5;2000\n1;2;1.000;2000", Options{}, `t:2: start is "1.000", but other numbers have a decimal comma`},
		{"1,2,10,500\n1,2,900,60", Options{}, "t:1: the columns could be a,b,start,end or a,b,start,duration"},
		{"a,b,start,end\n1,2,01/02/2024 10:00,02/02/2024 10:00", Options{}, "t:2: start is \"01/02/2024 10:00\", where day and month"},
		{"x1,x2,when,duration\n1,2,10,50", Options{}, `t:2: the heading "duration" does not fit`},
		{"a,b,start,end\nann,bo,100,\nann,bo,200,230", Options{}, "t:2: the row has 3 cells"},
		{"1,\"two\nlines\",3,4\n1,2,3,4", Options{}, "t:1: its quotes"},
		{"0 \xff 0", Options{Format: SocioPatterns}, "t:1: the id"},
		{"0", Options{Format: ONEEvents}, "t:1: cannot tell"},
		{"i,j,time,until\n1,2,5,9", Options{}, `t:2: the heading "until" could be`},
		{"100 11 12 1\n120 12 13 1\n140 13 11 2", Options{}, "could be a,b,start,duration or time,a,b"},
		{"1 2 5 5", Options{}, "give --padding"},
		{"1 1 5 9", Options{}, "no contact between two nodes"},
		{"1 CONN 1 2 up\n2 CONN 1 2 gone", Options{}, `t:2: the state is "gone"`},
		{"0.0 1.5 2 5.0 3 4 9.0 1 1\n0.0 1.5 2 5.0 3", Options{}, "t:2: the line has 5 numbers"},
		{"0 0.0 10.001 60.001\n0 1.0 10.002 60.001", Options{}, "may be degrees; give --coordinates"},
		{"time,lat,lon\n0,60,10\n1,0,0", Options{}, "over 1,000 km"},
		{"time,lat,lon\n0,160,10", Options{}, "t:2: longitude 10 and latitude 160"},
		{"\n$ns_ at 1 \"$node_(0) setdest 1 2 3\"", Options{}, "t:2: the node has no place"},
		{"$node_(0) set X_ 1\n$node_(0) fly 1 2", Options{}, "t:2: \"$node_(0) fly 1 2\" is not an ns-2 movement"},
		{"<kml></kml>", Options{}, `t:1: the XML begins with "<kml>"`},
		{"<gpx><trk><trkseg>\n<trkpt lat='1' lon='2'/>", Options{}, "t:2: the point has no <time>"},
		{"<fcd-export>\n<timestep time='1'><vehicle id='a' x='1'/>", Options{}, "t:2: <vehicle> has no y"},
		{"<fcd-export>\n<timestep time='1'>\n<vehicle id='a' x='1' y='2'/>", Options{}, "t:3: the XML is broken"},
		{packed[:len(packed)-6], Options{}, "damaged or cut short"},
		{"PK\x03\x04", Options{}, "zip archive"},
		{good, Options{MaxSize: "200"}, "larger than 200B"},
		{zipped(strings.Repeat("\n", 1<<20)), Options{MaxSize: "64KiB"}, "larger than 64KiB"},
		{good, Options{MaxSize: "300"}, "larger than 300B"}, // in memory
		{good, Options{Coordinates: "km"}, "--coordinates does not apply"},
		{good, Options{Columns: "a,b,soon"}, `"soon" is not a kind of column`},
		{good, Options{Columns: "a,b,start,end", Format: Cooja}, "not those of the format cooja"},
	} {
		if got, err := readString(t, c.text, c.o); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q with %+v:\n got %v, %v\nwant %s", c.text, c.o, got, err, c.want)
		}
	}
}

// Tables without a header, of any size and order, are read rightly or refused; and large ones are read.
func TestColumnsAreNeverMistaken(t *testing.T) {
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 0))
		nodes, rows, base, at := 3+rng.IntN(30), 8<<rng.IntN(6), rng.IntN(2), []int{0, 500, 1_300_000_000}[rng.IntN(3)]
		tables := map[string][]string{}
		for row := range rows {
			at += 20 * (1 + rng.IntN(3))
			a, length, x, y := rng.IntN(nodes), 1+rng.IntN(15), rng.IntN(1000), rng.IntN(1000)
			b := (a+1+rng.IntN(nodes-1))%nodes + base
			a += base
			for columns, cells := range map[string][]int{
				"a,b,start,end": {a, b, at, at + length}, "a,b,start,duration": {a, b, at, length}, "time,a,b": {at, a, b}, "a,b,time": {a, b, at},
				"id,time,x,y": {row % nodes, row / nodes * 5, x, y}, "time,id,x,y": {row / nodes * 5, row % nodes, x, y},
			} {
				tables[columns] = append(tables[columns], strings.Trim(fmt.Sprint(cells), "[]"))
			}
		}
		for columns, lines := range tables {
			if seed%2 == 0 && columns[0] == 'a' { // grouped by observer
				slices.SortStableFunc(lines, func(l, m string) int { return strings.Compare(l[:2], m[:2]) })
			}
			s, _ := Options{}.settle()
			got, err := s.read(strings.NewReader(strings.Join(lines, "\n")))
			if err == nil && !strings.HasPrefix(got.Notes[0], "Columns: "+columns+", by") {
				t.Errorf("seed %d, %d rows of %s like %q: %s", seed, rows, columns, lines[:4], got.Notes[0])
			} else if err != nil && rows >= 128 {
				t.Errorf("seed %d, %d rows of %s like %q: %v", seed, rows, columns, lines[:4], err)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	for i, x := range fixtures {
		f.Add([]byte(fixture(f, x.file)), uint8(0))
		f.Add([]byte(fixture(f, x.file)), uint8(1+slices.Index(formats, x.format)))
		if i == 0 {
			f.Add([]byte(zipped(fixture(f, x.file))), uint8(0))
		}
	}
	f.Fuzz(func(t *testing.T, raw []byte, format uint8) {
		s, _ := Options{MaxSize: "1MB"}.settle()
		if format > 0 && int(format) <= len(formats) {
			s.Format = formats[format-1]
		}
		got, err := s.read(bytes.NewReader(raw))
		if err != nil {
			return
		}
		sound := len(got.Contacts) > 0 != (len(got.Tracks) > 0) && got.Start <= got.End && !math.IsInf(got.End-got.Start, 0)
		ends := map[[2]int32]float64{}
		for i, c := range got.Contacts {
			end, met := ends[[2]int32{c.A, c.B}]
			sound = sound && 0 <= c.A && c.A < c.B && int(c.B) < len(got.Names) && got.Start <= c.Start && c.Start < c.End && c.End <= got.End &&
				(!met || end < c.Start) && (i == 0 || got.Contacts[i-1].Start <= c.Start)
			ends[[2]int32{c.A, c.B}] = c.End
		}
		for _, track := range got.Tracks {
			for i, fix := range track {
				sound = sound && len(got.Tracks) == len(got.Names) && got.Start <= fix.T && fix.T <= got.End &&
					math.Hypot(fix.X, fix.Y) < 2*maxMetres && (i == 0 || track[i-1].T < fix.T)
			}
		}
		if !sound {
			t.Errorf("the trace breaks a promise of its type: %v", got)
		}
	})
}

func BenchmarkRead(b *testing.B) {
	var contacts, fixes, cars strings.Builder
	for i := range 200_000 {
		fmt.Fprintf(&contacts, "%d,%d,%d,%d\n", i%97, i%89, 10*i, 10*i+7)
		fmt.Fprintf(&fixes, "%d %d.0 %d.25 %d.5\n", i%100, i/100, i%997, i%991)
		fmt.Fprintf(&cars, "<timestep time=\"%d\"><vehicle id=\"v%d\" x=\"%d.25\" y=\"%d.5\" angle=\"90.00\" speed=\"13.89\"/></timestep>\n", i, i%100, i%997, i%991)
	}
	for name, text := range map[string]string{"contacts": contacts.String(), "fixes": fixes.String(), "sumo": "<fcd-export>" + cars.String() + "</fcd-export>"} {
		b.Run(name, func(b *testing.B) {
			s, _ := Options{}.settle()
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				if _, err := s.read(strings.NewReader(text)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
