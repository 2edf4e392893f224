package main

import (
	"slices"
	"strings"
	"testing"
)

func TestBadCommandLinesNameTheirFault(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	for line, want := range map[string]string{
		"hotspot":                 `unknown race "hotspot"`,
		"--tools scp":             `unknown tool "scp"`,
		"--tools passby,uftp":     "apt-get install uftp",
		"--tools norm":            "apt-get install g++ libnorm-dev",
		"--timeout 0s":            "--timeout",
		"pair --ns3-flags=--ap=1": "add blast to --tools",
	} {
		if _, err := parse(strings.Fields(line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

func TestAMissingCompilerOrLibraryNamesItsPackages(t *testing.T) {
	absent := ns3Program
	absent.libraries = []string{"ns3-absent"}
	if _, err := absent.compile(t.Context()); err == nil || !strings.Contains(err.Error(), "apt-get install g++ libns3-dev") {
		t.Errorf("without the library: got %v", err)
	}
	t.Setenv("PATH", t.TempDir())
	if _, err := (plan{races: []race{named("pair")}}).buildPrograms(t.Context(), t.TempDir()); err == nil || !strings.Contains(err.Error(), "apt-get install g++ libns3-dev") {
		t.Errorf("without the compiler: got %v", err)
	}
}

func TestABlastRunsFirstAndOnceAndOnlyWhenAskedFor(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	p, err := parse(strings.Fields("pair --tools passby,blast --seeds 4,5"))
	if err != nil || !slices.Equal(toolNames(p.tools), []string{blastName, "passby"}) {
		t.Fatalf("got %v, %v", toolNames(p.tools), err)
	}
	onNS3, onAir := p.seedsFor(named("pair"), p.tools[0]), p.seedsFor(named("pair-flat"), p.tools[0])
	if !slices.Equal(onNS3, []uint{4}) || len(onAir) != 0 || len(p.seedsFor(named("pair"), p.tools[1])) != 2 {
		t.Errorf("blast has the seeds %v on ns-3 and %v on the emulated channel", onNS3, onAir)
	}
	for name, want := range map[string][]string{"pair": {"passby"}, "fair-ap": {nothingName, "passby"}} {
		if got := toolNames(defaultTools([]race{named(name)})); !slices.Equal(got, want) {
			t.Errorf("%s: with nothing installed, the default tools are %v", name, got)
		}
	}
}
