package scenario

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

const sample = `# A morning in town
engine: frame
mobility: street-grid
nodes: 400
area: 3km x 7km
speed: 36-72km/h
rate: 6Mbit/s
node:
  beacon_interval: 200ms
faults:
  loss: 10%
  partitions: [1m-2m, 5m-6m]
`

func valid(text string) (Scenario, error) {
	s, err := parse("town.yaml", []byte(text), nil)
	if err == nil {
		err = s.Validate()
	}
	return s, err
}

func TestHoweverItIsSavedAFileMeansTheSame(t *testing.T) {
	want := Default()
	want.Engine, want.Mobility, want.Nodes, want.Width, want.Height, want.Rate = Frame, StreetGrid, 400, 3000, 7000, 750_000
	want.Speed, want.Node.BeaconInterval, want.Faults.Loss = Span[float64]{10, 20}, 200*time.Millisecond, 0.1
	want.Faults.Partitions = []Span[time.Duration]{{time.Minute, 2 * time.Minute}, {5 * time.Minute, 6 * time.Minute}}
	marked, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)
	unmarked, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(sample)
	for name, text := range map[string]string{
		"plain": sample, "UTF-16": marked, "UTF-16 without a mark": unmarked, "a mark": "\ufeff" + sample,
		"CRLF": strings.ReplaceAll(sample, "\n", "\r\n"), "CR": strings.ReplaceAll(sample, "\n", "\r"),
		"Latin-1 in a comment": "# caf\xe9\n" + sample, "a document mark": "---\n" + sample,
		"no-break spaces": strings.ReplaceAll(sample, " ", "\u00a0"),
		"as flags":        strings.NewReplacer("node:\n  beacon_interval", "Beacon-Interval", "street-grid", "STREET_GRID").Replace(sample),
		"as written":      want.YAML(),
	} {
		if got, err := valid(text); err != nil || got.YAML() != want.YAML() {
			t.Errorf("%s: %v\n%s", name, err, got.YAML())
		}
	}
}

func TestErrorsNameTheFileTheLineAndTheCause(t *testing.T) {
	for _, c := range [][2]string{
		{"seed: 1\nndoes: 5", `:2: unknown key "ndoes"; the nearest is nodes`},
		{"faults:\n  los: 0.1", `:2: unknown key "faults.los"; the nearest is faults.loss`},
		{"node:\n  nodes: 4", `:2: unknown key "node.nodes"`},
		{"loss: 0.1\nfaults:\n  loss: 0.2", ":3: faults.loss is already set on line 1"},
		{"nodes: 1,000", `:1: nodes: "1,000" is not a whole number`},
		{"range: 1,5", `:1: range: "1,5" is not a length`},
		{"range: NaN", `:1: range: "NaN" is not a length`},
		{"duration: 100", `:1: duration: "100" is not a time`},
		{"loss: 30", `:1: faults.loss: "30" is not a share`},
		{"speed: 2-1", `:1: speed: "2-1" runs backwards`},
		{"partitions: [5m-6m, 1m-2m]", `:1: faults.partitions: "1m-2m" begins before`},
		{"strategy: pasc", "did you mean pacs?"},
		{"nodes: [1, 2]", ":1: nodes: takes one value"},
		{"nodes:", ":1: nodes has no value"},
		{"faults: loss=0.3", ":1: faults takes keys of its own"},
		{"faults:\n\tloss: 0.3", "line 2: found character that cannot start any token; indent with spaces"},
		{"```yaml\nnodes: 5\n```", "line 1: yaml: found character that cannot start any token; remove the lines"},
		{"nodes = 5", "line 1: write one"},
		{"nodes: 5: 6", "line 1: yaml: mapping values"},
		{"nodes: 5\nseed: 2\n\x1a", "line 3: yaml: control characters"},
		{"seed: 2\nsource: caf\xe9", ":2: source: the value is not UTF-8"},
		{"# nothing", "sets nothing"},
		{"engine: frame\nstrategy: oracle", ":2: no real node can know"},
		{"nodes: 5\nsources: 6", ":2: sources times dispersion is 6"},
		{"nodes: 5\nsource: 5", `:2: source: "5" is not a node's number`},
		{"area: 10\nnodes: 100000", ":2: about 5000000000 pairs"},
		{"loss: 0.9\nburst: 2", ":2: bursts of 2 frames cannot"},
		{"queue: 0", `:1: queue: "0" is not a whole number from 1`},
		{"dtim: 204.8", `:1: dtim: "204.8" is not a time`},
		{"standard: 802.11ac", `:1: standard: `},
		{"engine: frame\nloss: 0.1\nburst: 2\noutage: 1s", ":4: faults.outage and faults.burst both"},
		{"engine: frame\nstandard: 802.11g\nstate_rate: true", ":3: a standard has no one rate"},
		{"size: 1GB\nchunk_size: 64", ":2: the file has 15625000 chunks"},
		{strings.Repeat("0 1 2\n", maxFileBytes), "give it with --trace"},
	} {
		if _, err := valid(c[0]); err == nil || !strings.HasPrefix(err.Error(), "town.yaml") || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.40q gave %v, want %s", c[0], err, c[1])
		}
	}
}

func TestATraceGivenAsAScenarioGetsAHint(t *testing.T) {
	for name, text := range map[string]string{"t.csv": "20,1,2\n40,1,2\n", "t.gz": "\x1f\x8b\x08\x08\xff"} {
		if _, err := parse(name, []byte(text), nil); err == nil || !strings.Contains(err.Error(), "give it with --trace") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestNodesThatLackTheFileMustIncludeATarget(t *testing.T) {
	for text, refused := range map[string]bool{
		"penetration: 0": true, "nodes: 3\nsources: 3": false, "nodes: 3\ncorrupters: 2": true,
		"nodes: 3\nsources: 2": false, "nodes: 3\ndispersion: 3": false,
	} {
		if _, err := valid(text); (err != nil) != refused || refused && !strings.Contains(err.Error(), "nothing can spread") {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func TestAFlagTakesTheBlameFromTheFile(t *testing.T) {
	s, _ := valid("sources: 2")
	if err := s.Set("sources", "300"); err != nil {
		t.Fatal(err)
	}
	if err := s.Validate(); err == nil || strings.Contains(err.Error(), "town.yaml") {
		t.Errorf("the error is %v", err)
	}
}

func TestATraceIsFoundBesideItsScenarioAndReadAgainWhenItsOptionsChange(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"s.yaml": "trace: t.txt\nnodes: 9\ntries: 3\nsource: 7", "t.txt": "0 CONN 3 7 up\n5000 CONN 3 7 down\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s, err := Read(filepath.Join(dir, "s.yaml"), nil)
	if err != nil {
		t.Fatal(err)
	}
	if err := s.Load(); err != nil || s.Limit() != 5000 || s.Population() != 2 || !slices.Equal(s.Unused(), []string{"nodes", "tries"}) {
		t.Fatalf("%v; it lasts %g s, and leaves %v unused", err, s.Limit(), s.Unused())
	}
	if err := s.Set("time-unit", "ms"); err != nil {
		t.Fatal(err)
	}
	if err := s.Load(); err != nil || s.Limit() != 5 {
		t.Errorf("%v; it lasts %g s", err, s.Limit())
	}
}

func TestEveryKeyHasItsOwnShortNameAndIsInTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/simulator.md")
	if err != nil {
		t.Fatal(err)
	}
	seen := map[string]bool{}
	for _, k := range Keys() {
		if seen[k.Short()] || !strings.Contains(string(manual), "`"+k.Short()+"`") {
			t.Errorf("%s is taken, or not in the manual", k.Name)
		}
		seen[k.Short()] = true
	}
	for _, example := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllSubmatch(manual, -1) {
		if s, err := valid(string(example[1])); err != nil || s.Unused() != nil {
			t.Errorf("%s: %v; unused: %v", example[1], err, s.Unused())
		}
	}
}

// FuzzParse holds that a file is refused by name, or else means what it is written back as.
func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte(Default().YAML()))
	f.Add([]byte("trace: &a t.csv\nsource: *a\ntrace_options: {columns: 'a,b,start,end'}\n---\nfade: 1e-3"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		s, err := valid(string(raw))
		if err != nil {
			if _, unread := parse("town.yaml", raw, nil); unread != nil && !strings.HasPrefix(err.Error(), "town.yaml") {
				t.Fatalf("the error is %v", err)
			}
			return
		}
		if again, err := valid(s.YAML()); err != nil || again.YAML() != s.YAML() {
			t.Fatalf("%v, from\n%s", err, s.YAML())
		}
	})
}
