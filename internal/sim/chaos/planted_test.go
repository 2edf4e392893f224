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

// A plantedFault is one line of the node's, made wrong while its variable is set in the environment.
type plantedFault struct{ name, variable, file, right, wrong, found string }

var plantedFaults = []plantedFault{{
	"the hash check is skipped", "SKIP_HASH_CHECK", "storage/chunks.go",
	"if !r.Proves(i, data, parent) {", "if !r.Proves(i, data, parent) && !planted {",
	"stored a wrong chunk|passed on a wrong block|exported",
}, {
	"a tombstone is dropped", "DROP_TOMBSTONES", "actors/catalog_exchange.go",
	"\trecord := cert.Record()\n", "\trecord := cert.Record()\n\tif planted && cert.Deleted && !messages.Reserved(cert.Path) {\n\t\treturn false\n\t}\n",
	"hold other certificates|deleted, but still there",
}}

// TestPlantedFaultsAreCaught builds the campaign over a source with two lines
// changed, so that the product needs no switch that breaks it.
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
			campaign.Env = append(os.Environ(), fault.variable+"=1")
			out, err := campaign.CombinedOutput()
			if err == nil || !regexp.MustCompile(fault.found).Match(out) || !strings.Contains(string(out), "passby sim chaos --seed") {
				t.Errorf("it was not caught (%v):\n%s", err, out)
			}
			t.Logf("%s", out)
		})
	}
}

// plant returns the path of an overlay for the go command, with all the faults.
func plant(t *testing.T) string {
	write := func(text string) string {
		path := filepath.Join(t.TempDir(), "overlay")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	replace := map[string]string{}
	for _, fault := range plantedFaults {
		path, err := filepath.Abs(filepath.Join("..", "..", "..", fault.file))
		if err != nil {
			t.Fatal(err)
		}
		source, err := os.ReadFile(path)
		if n := strings.Count(string(source), fault.right); n != 1 {
			t.Fatalf("%s has %q %d times (%v)", fault.file, fault.right, n, err)
		}
		dir := filepath.Dir(path)
		replace[path] = write(strings.Replace(string(source), fault.right, fault.wrong, 1))
		replace[filepath.Join(dir, "planted.go")] = write(fmt.Sprintf("package %s\nimport \"os\"\nvar planted = os.Getenv(%q) != \"\"\n", filepath.Base(dir), fault.variable))
	}
	listing, err := json.Marshal(map[string]map[string]string{"Replace": replace})
	if err != nil {
		t.Fatal(err)
	}
	return write(string(listing))
}
