// Package tests holds what is checked of the project as a whole.
package tests

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func TestImportsPointOneWay(t *testing.T) {
	const module = "github.com/passby-net/passby/"
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	decisions := []string{"assemble", "budget", "discover", "group", "guard", "needs", "pace", "pick", "push", "recent", "repair", "trust", "turns"}
	for i, name := range decisions {
		decisions[i] = "internal/" + name
	}
	rules := []struct {
		packages, banned []string
		why              string
	}{
		{[]string{"messages"}, []string{"actors", "cmd", "config", "internal", "radio", "storage", "os", "net"}, "bytes in, values out"},
		{[]string{"storage"}, []string{"actors", "cmd", "radio", "net"}, "the store knows nothing of the air"},
		{[]string{"radio"}, []string{"actors", "cmd", "storage"}, "a radio only carries frames"},
		{[]string{"config"}, []string{"actors", "cmd", "storage"}, "settings are read before anything opens"},
		{[]string{"actors"}, []string{"cmd", "internal/control", "internal/governor", "github.com/asynkron"}, "the library leaves the process alone, and only internal/stage knows protoactor"},
		{decisions, []string{"actors", "storage", "internal/stage", "os", "net", "crypto/rand"}, "a seed must replay every decision"},
	}
	within := func(path string, roots []string) bool {
		return slices.ContainsFunc(roots, func(root string) bool { return path == root || strings.HasPrefix(path, root+"/") })
	}
	for _, rule := range rules {
		checked := 0
		for line := range strings.Lines(strings.ReplaceAll(string(out), module, "")) {
			if paths := strings.Fields(line); within(paths[0], rule.packages) {
				checked++
				for _, imported := range paths[1:] {
					if within(imported, rule.banned) {
						t.Errorf("%s imports %s, but %s", paths[0], imported, rule.why)
					}
				}
			}
		}
		if checked < len(rule.packages) {
			t.Errorf("found only %d of %v", checked, rule.packages)
		}
	}
}
