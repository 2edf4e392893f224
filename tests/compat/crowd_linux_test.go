package compat

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/tests/rig"
)

// A sender serves a crowd in other ways than one neighbor: it broadcasts, merges needs, and shares
// the air among the receivers' reports. Neither release may be left out of that.
func TestACrowdOfBothReleasesGetsItsFiles(t *testing.T) {
	t.Parallel()
	if err := rig.Available(); err != nil {
		t.Skip(err)
	}
	for name, options := range map[string]rig.Options{
		"hotspot": {Air: air.Hotspot, Loss: 0.1},
		"flat":    {Air: rig.Flat, Loss: 0.2},
	} {
		for _, sender := range []age{today, released} {
			t.Run(fmt.Sprint(name, " from ", sender), func(t *testing.T) {
				t.Parallel()
				var nodes []*node
				for _, a := range []age{sender, released, today, released, today} {
					nodes = append(nodes, newNode(t, a, "udp:"+rig.Interface))
				}
				publisher, crowd := nodes[0], nodes[1:]
				source := newFolder(t, map[string]int{"small": 3000, "large": chunk + 50_000})
				ticket := publisher.publish("maps", source).Ticket.String()
				for _, n := range crowd {
					n.do("subscribe", ticket, "--to", n.out)
				}
				runOnRig(t, options, nodes).Up()
				for _, n := range crowd {
					n.awaitCopy("maps", source)
				}

				// By now the nodes know each other, and have chosen their ways of sending.
				source.write("large", 5, 100)
				source.write("new", 0, 20_000)
				source.remove("small")
				publisher.publish("maps", source)
				for _, n := range crowd {
					n.awaitCopy("maps", source)
				}
				for _, n := range nodes {
					n.checkCounters()
				}
			})
		}
	}
}

// runOnRig runs each node on a host of a new rig, out of range of the others. The nodes'
// commands still reach them, since those go through a socket in the home.
func runOnRig(t *testing.T, options rig.Options, nodes []*node) *rig.Rig {
	t.Helper()
	options.Hosts, options.Seed, options.Logs = len(nodes), 1, t.TempDir()
	r, err := rig.New(options)
	check(t, err)
	output := func(host int) string {
		return string(must(os.ReadFile(filepath.Join(options.Logs, fmt.Sprintf("host%d.log", host)))))
	}
	t.Cleanup(func() { check(t, r.Close()) })
	for host, n := range nodes {
		// The shell is there because env would take the "=" in the program's path for a variable.
		run := []string{"/bin/sh", "-c", `exec "$0" run`, n.daemon.program(t)}
		_, err := r.Spawn(host, slices.Concat([]string{"env", "-i"}, n.env, run)...)
		check(t, err)
		t.Cleanup(func() {
			if t.Failed() {
				t.Logf("%s, on host %d:\n%s", n.daemon, host, output(host))
			}
		})
	}
	await(t, func() string {
		for host := range nodes {
			if !strings.Contains(output(host), "msg=running") {
				return fmt.Sprintf("the node on host %d does not run", host)
			}
		}
		return ""
	})
	return r
}
