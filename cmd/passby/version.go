package main

import (
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

type buildInfo struct {
	Version string `json:"version"`
	Go      string `json:"go"`
	System  string `json:"system"`
}

func (b buildInfo) String() string {
	return "passby " + b.Version + " (" + b.Go + ", " + b.System + ")"
}

// build returns the version that Go stamped: the module's version, the commit's tag, or the commit's date and hash.
func build() buildInfo {
	b := buildInfo{"(devel)", runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		b.Version = info.Main.Version
	}
	return b
}

func versionCommand(c *console) *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print passby's version",
		Example: "  passby version",
		Args:    operands,
		RunE: func(*cobra.Command, []string) error {
			b := build()
			return show(c, b, func(p page) { p.row(b.String()) })
		},
	}
}
