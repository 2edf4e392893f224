package main

import (
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/passby-net/passby/internal/sim/scenario"
)

// A keyFlag is a flag for one key of a scenario. It checks its value at once.
type keyFlag struct {
	key  scenario.Key
	into *scenario.Scenario
}

func flagName(k scenario.Key) string { return strings.ReplaceAll(k.Short(), "_", "-") }

func (f keyFlag) Type() string          { return f.key.Form }
func (f keyFlag) Set(text string) error { return f.into.Set(f.key.Name, text) }

func (f keyFlag) String() string {
	text, _ := f.into.Get(f.key.Name) // the key is one of Keys
	return text
}

// keyFlags adds flags for the named keys, or for all.
func keyFlags(flags *pflag.FlagSet, into *scenario.Scenario, names ...string) {
	for _, k := range scenario.Keys() {
		if len(names) == 0 || slices.Contains(names, k.Name) {
			if f := flags.VarPF(keyFlag{k, into}, flagName(k), "", k.Help); k.Form == "bool" {
				f.NoOptDefVal = "true"
			}
		}
	}
}

// traceFlags adds the flags that say how to read a trace whose format is ambiguous.
func traceFlags(flags *pflag.FlagSet, into *scenario.Scenario) {
	for _, k := range scenario.Keys() {
		if strings.HasPrefix(k.Name, "trace_options.") {
			keyFlags(flags, into, k.Name)
		}
	}
}
