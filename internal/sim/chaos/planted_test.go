package chaos

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/passby-net/passby/internal/base/testsize"
)

var planted = flag.Bool("planted", false, "this is a build with a planted fault: find the first seed that fails")

// A plantedFault is code of the node's that is wrong while PLANTED_FAULT has the fault's name.
type plantedFault struct {
	name  string
	found string // matches the failure that the campaign must report
	edits []edit
}

// An edit puts code before the one place in a file that has the text at. In code, PLANTED is true while the fault is on.
type edit struct{ file, at, code string }

var plantedFaults = []plantedFault{{
	"the hash check is skipped", "stored a wrong chunk|passed on a wrong block|exported",
	[]edit{{"storage/chunks.go", "if !right {", "right = right || PLANTED\n"}},
}, {
	"a tombstone is dropped", "hold other certificates|deleted, but still there",
	[]edit{{"actors/catalog_exchange.go", "record := cert.Record()\n", "if PLANTED && cert.Deleted && !messages.Reserved(cert.Path) { return false }\n"}},
}, {
	"a held chunk is not proved, and its bytes are exported", "exported \\d+ bytes|the folder has other bytes",
	[]edit{
		{"storage/chunks.go", "if !right {", `if PLANTED && held { right, Unproved[UnprovedAt{w.s, r.Content, i}] = true, data }` + "\n"},
		{"storage/chunks.go", "// A Gain is", "type UnprovedAt struct { S *Store; C messages.Content; I messages.ChunkIndex }\nvar Unproved = map[UnprovedAt][]byte{}\n"},
		{"internal/files/export/draft.go", "if i >= d.content.DataChunks() || d.have.Test(uint(i)) {", `
			if data := storage.Unproved[storage.UnprovedAt{store, d.content, i}]; data != nil && i < d.content.DataChunks() {
				d.write(int64(i)*int64(d.content.ChunkSize), data)
				d.have.Set(uint(i))
			}
		`},
	},
}, {
	"a version is announced though its flush failed", "before it was durable|two different certificates",
	[]edit{{"internal/files/publish/signer.go", "if err == nil && s.Mends() != s.mends {", "if PLANTED && errors.Is(err, storage.ErrFull) { err = nil }\n"}},
}, {
	"an export goes on under a bare mount point", "bare mount point",
	[]edit{{"internal/files/export/mounts.go", "if !mounted && !known {", "known = known && !PLANTED\n"}},
}, {
	"a channel is called complete whatever its folder holds", "is complete, but .* is missing or old",
	[]edit{
		{"actors/exporterlink.go", "return l.status.Trouble", "if PLANTED { return \"\" }\n"},
		{"actors/exportcheck.go", "if len(exported) == 0 {", "if PLANTED { return nil }\n"},
	},
}, {
	"a holder goes on sending a version that nobody wants", "blocks were surplus",
	[]edit{
		{"storage/interim.go", "return s.accept(c, wanted, true)", "if PLANTED { return s.accept(c, wanted, false) }\n"},
		{"internal/engine/push/cancel.go", "d.mode.cancelled(n, tag)", "if PLANTED { return }\n"},
		{"internal/engine/push/cancel.go", "if o == nil || o.byID[n.ID] == nil {", "if PLANTED { return }\n"},
	},
}}

// TestPlantedFaultsAreCaught builds the campaign over a source with a few lines
// added, so that the product needs no switch that breaks it.
func TestPlantedFaultsAreCaught(t *testing.T) {
	if *planted {
		for seed := range uint64(100) {
			if o, err := Run(t.Context(), seed+1, nil); err != nil || o.Failure != "" {
				t.Fatalf("%v %s\n%s", err, o.Failure, o.Replay())
			}
		}
		return
	}
	if testing.Short() {
		t.Skip("it compiles the node again")
	}
	testsize.SkipUnlessFull(t)
	t.Parallel()
	program := filepath.Join(t.TempDir(), "planted.exe")
	if out, err := exec.Command("go", "test", "-c", "-vet=off", "-ldflags=-s", "-overlay", plant(t), "-o", program, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v:\n%s", err, out)
	}
	for _, fault := range plantedFaults {
		t.Run(fault.name, func(t *testing.T) {
			campaign := exec.Command(program, "-test.run", "^TestPlantedFaultsAreCaught$", "-planted")
			campaign.Env = append(os.Environ(), "PLANTED_FAULT="+fault.name)
			out, err := campaign.CombinedOutput()
			if err == nil || !regexp.MustCompile(fault.found).Match(out) || !strings.Contains(string(out), "passby sim chaos --seed") {
				t.Errorf("it was not caught (%v):\n%s", err, out)
			}
			t.Logf("%s", out)
		})
	}
}

// TestPlantedFaultsFitTheSource tells at once when an edit has moved a planted fault's place.
func TestPlantedFaultsFitTheSource(t *testing.T) { plant(t) }

// plant returns the path of an overlay for the go command, with all the faults.
// It fails the test unless each edit has exactly one place.
func plant(t *testing.T) string {
	sources := map[string]string{}
	for _, fault := range plantedFaults {
		for _, e := range fault.edits {
			path, err := filepath.Abs(filepath.Join("..", "..", "..", e.file))
			if err != nil {
				t.Fatal(err)
			}
			if sources[path] == "" {
				source, err := os.ReadFile(path)
				if err != nil {
					t.Fatal(err)
				}
				sources[path] = string(source)
			}
			if n := strings.Count(sources[path], e.at); n != 1 {
				t.Fatalf("%s has %q %d times", e.file, e.at, n)
			}
			code := strings.ReplaceAll(e.code, "PLANTED", fmt.Sprintf("(plantedFault == %q)", fault.name))
			sources[path] = strings.Replace(sources[path], e.at, code+e.at, 1)
			dir := filepath.Dir(path)
			sources[filepath.Join(dir, "planted.go")] = fmt.Sprintf("package %s\nimport \"os\"\nvar plantedFault = os.Getenv(\"PLANTED_FAULT\")\n", filepath.Base(dir))
		}
	}
	replace := map[string]string{}
	for path, source := range sources {
		replace[path] = writeTemp(t, []byte(source))
	}
	listing, err := json.Marshal(map[string]map[string]string{"Replace": replace})
	if err != nil {
		t.Fatal(err)
	}
	return writeTemp(t, listing)
}

func writeTemp(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "overlay")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
