package main

import (
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/feeds/podcast"
	"github.com/passby-net/passby/tests/promise"
)

func TestCommandsAndFlagsAreKept(t *testing.T) {
	var lines []string
	var list func(*cobra.Command)
	list = func(cmd *cobra.Command) {
		lines = append(lines, cmd.CommandPath())
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			lines = append(lines, cmd.CommandPath()+" --"+f.Name)
			if f.Shorthand != "" {
				lines = append(lines, cmd.CommandPath()+" -"+f.Shorthand)
			}
		})
		for _, sub := range cmd.Commands() {
			list(sub)
		}
	}
	list(rootCommand())
	promise.Keep(t, "../../tests/compat/testdata/commands.txt", lines)
}

func TestRoutesAreKept(t *testing.T) {
	var lines []string
	for _, r := range control.Routes(new(control.Local)) {
		lines = append(lines, r.Pattern)
	}
	for pattern := range podcast.Routes(nil, nil) {
		lines = append(lines, pattern)
	}
	promise.Keep(t, "../../tests/compat/testdata/routes.txt", lines)
}
