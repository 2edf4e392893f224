// Package tests holds what is checked of the project as a whole.
package tests

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/passby-net/passby/"

// wings lists the parts of the tree from the top. A package may import its own wing, and those below.
var wings = []string{
	"tests", "cmd", "internal/release", "internal/sim", "internal/cli", "internal/api", "internal/feeds", "actors",
	"internal/fetch", "internal/engine", "internal/actorsys", "internal/files", "internal/link",
	"storage", "config", "radio", "messages", "internal/base",
}

// upward lists the imports that may go against that order, by the wing that makes them.
var upward = map[string][]string{
	"radio":   {"internal/link/netif"},         // drivers look up their interface
	"storage": {"internal/actorsys/backstage"}, // the simulator hands in a disk; backstage imports nothing
}

func within(path string, roots ...string) bool {
	return slices.ContainsFunc(roots, func(root string) bool { return path == root || strings.HasPrefix(path, root+"/") })
}

func wingOf(path string) int {
	return slices.IndexFunc(wings, func(wing string) bool { return within(path, wing) })
}

// imports returns what each of the module's packages imports, without the module's own prefix.
func imports(t *testing.T) map[string][]string {
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	all := map[string][]string{}
	for line := range strings.Lines(strings.ReplaceAll(string(out), module, "")) {
		paths := strings.Fields(line)
		all[paths[0]] = paths[1:]
	}
	return all
}

func TestWingsImportOnlyThoseBelow(t *testing.T) {
	used := map[string]bool{}
	for path, imported := range imports(t) {
		wing := wingOf(path)
		if wing < 0 {
			t.Errorf("%s is in no wing", path)
			continue
		}
		used[wings[wing]] = true
		for _, other := range imported {
			if i := wingOf(other); i >= 0 && i < wing && !within(other, upward[wings[wing]]...) {
				t.Errorf("%s imports %s, which is in a wing above it", path, other)
			}
		}
	}
	if len(used) != len(wings) {
		t.Errorf("found packages only in %v", used)
	}
}

func TestWingsKeepToTheirJobs(t *testing.T) {
	noIO := []string{"storage", "internal/actorsys", "internal/files/publish", "internal/files/export", "internal/files/keys", "internal/link", "os", "net", "crypto/rand"}
	all := imports(t)
	for _, rule := range []struct {
		within string
		banned []string
		why    string
	}{
		{"messages", []string{"internal", "os", "net"}, "bytes go in, and values come out"},
		{"storage", []string{"config", "radio", "net"}, "the store knows nothing of the air"},
		{"internal/files", []string{"internal/link", "radio", "net"}, "folders know nothing of the air"},
		{"actors", []string{"github.com/asynkron"}, "only internal/actorsys knows protoactor"},
		{"internal/engine", noIO, "a seed must replay every decision"},
		{"internal/fetch/group", noIO, "a seed must replay every decision"},
	} {
		checked := 0
		for path, imported := range all {
			if !within(path, rule.within) {
				continue
			}
			checked++
			for _, other := range imported {
				if within(other, rule.banned...) {
					t.Errorf("%s imports %s, but %s", path, other, rule.why)
				}
			}
		}
		if checked == 0 {
			t.Errorf("found no package in %s", rule.within)
		}
	}
}
