package chaos

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var planted = flag.Bool("planted", false, "this is a build with a planted fault: find the first seed that fails")

// TestPlantedFaultsAreCaught builds the campaign over a source with one line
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
		t.Skip("it compiles the node twice")
	}
	for name, fault := range map[string]struct{ file, right, wrong, found string }{
		"the hash check is skipped": {
			"storage/chunks.go", "if !r.Proves(i, data, parent) {", "if !r.Proves(i, data, parent) && false {",
			"stored a wrong chunk|passed on a wrong block|exported",
		},
		"a tombstone is dropped": {
			"actors/catalog.go", "\trecord := cert.Record()\n", "\trecord := cert.Record()\n\tif cert.Deleted && !messages.Reserved(cert.Path) {\n\t\treturn\n\t}\n",
			"hold other certificates|deleted, but still there",
		},
	} {
		t.Run(name, func(t *testing.T) {
			overlay := plant(t, fault.file, fault.right, fault.wrong)
			out, err := exec.Command("go", "test", "-vet=off", "-overlay", overlay, "-run", "^TestPlantedFaultsAreCaught$", ".", "-planted").CombinedOutput()
			if err == nil || !regexp.MustCompile(fault.found).Match(out) || !strings.Contains(string(out), "passby sim chaos --seed") {
				t.Errorf("it was not caught (%v):\n%s", err, out)
			}
			t.Logf("%s", out)
		})
	}
}

// plant returns the path of an overlay for the go command.
func plant(t *testing.T, file, right, wrong string) string {
	path, err := filepath.Abs(filepath.Join("..", "..", file))
	if err != nil {
		t.Fatal(err)
	}
	source, err := os.ReadFile(path)
	if n := strings.Count(string(source), right); n != 1 {
		t.Fatalf("%s has %q %d times (%v)", file, right, n, err)
	}
	changed, overlay := filepath.Join(t.TempDir(), "changed.go"), filepath.Join(t.TempDir(), "overlay.json")
	listing, err := json.Marshal(map[string]map[string]string{"Replace": {path: changed}})
	if err == nil {
		err = os.WriteFile(changed, []byte(strings.Replace(string(source), right, wrong, 1)), 0o600)
	}
	if err == nil {
		err = os.WriteFile(overlay, listing, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	return overlay
}
