package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/passby-net/passby/tests/rig"
)

// A plan is what the command line asks for.
type plan struct {
	races    []race
	tools    []tool
	seeds    []uint
	timeout  time.Duration
	passby   string
	radio    string
	runFlags []string // of `passby run`
	ns3Flags []string
	chart    string
	logs     string
}

func parse(args []string) (p plan, err error) {
	flags := pflag.NewFlagSet("race", pflag.ContinueOnError)
	wanted := flags.StringSlice("tools", nil, fmt.Sprintf("any of %v (default: those that are installed, without blast)", toolNames(tools)))
	flags.UintSliceVar(&p.seeds, "seeds", []uint{1}, "one run for each")
	flags.DurationVar(&p.timeout, "timeout", 2*time.Minute, "when a run counts as unfinished")
	flags.StringVar(&p.passby, "passby", "", "the program to race, such as a release (default: built from this checkout)")
	flags.StringVar(&p.radio, "radio", "udp:"+rig.Interface, "passby's radio")
	runFlags := flags.String("run-flags", "", "more flags for passby run, with spaces between them")
	ns3Flags := flags.String("ns3-flags", "", "more flags for the ns-3 channel, which cxx/wifi.cc lists; give the tool blast too")
	flags.StringVar(&p.chart, "chart", "", "write an SVG chart to this file")
	flags.StringVar(&p.logs, "logs", "", "keep each host's output in this folder")
	flags.Usage = func() {
		fmt.Fprintf(os.Stderr, "usage: sudo go run ./tests/race [RACE|GROUP...] [flags]\ngroup air (the default): %v\ngroup ns3: %v\n%s",
			raceNames(airRaces), raceNames(ns3Races), flags.FlagUsages())
	}
	if err := flags.Parse(args); err != nil {
		return p, err
	}
	p.runFlags, p.ns3Flags = strings.Fields(*runFlags), strings.Fields(*ns3Flags)
	if len(p.seeds) == 0 || p.timeout <= 0 {
		return p, errors.New("--seeds needs a seed, and --timeout a time above zero")
	}
	if len(p.ns3Flags) > 0 && !slices.Contains(*wanted, blastName) {
		return p, errors.New("--ns3-flags makes other air than the recorded yardsticks had: add blast to --tools")
	}
	p.races, err = chooseRaces(flags.Args())
	if err != nil {
		return p, err
	}
	if len(*wanted) == 0 {
		p.tools = defaultTools(p.races)
		return p, nil
	}
	p.tools, err = chooseTools(*wanted)
	return p, err
}

// defaultTools returns the installed tools that suit one of the races.
func defaultTools(races []race) (chosen []tool) {
	for _, t := range tools {
		if t.name == blastName || !slices.ContainsFunc(races, t.suits) {
			continue
		}
		if err := t.missing(); err != nil {
			fmt.Fprintf(os.Stderr, "race: going on without %s: %v\n", t.name, err)
			continue
		}
		chosen = append(chosen, t)
	}
	return chosen
}

func chooseTools(wanted []string) (chosen []tool, err error) {
	for _, name := range wanted {
		if !slices.Contains(toolNames(tools), name) {
			return nil, fmt.Errorf("unknown tool %q: choose from %v", name, toolNames(tools))
		}
	}
	for _, t := range tools {
		if slices.Contains(wanted, t.name) {
			chosen, err = append(chosen, t), errors.Join(err, t.missing())
		}
	}
	return chosen, err
}
