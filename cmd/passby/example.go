package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/passby-net/passby/config"
)

// exampleConfig returns a config.yaml that sets nothing, and shows every key with its default.
func exampleConfig() string {
	var text strings.Builder
	text.WriteString(`# Settings of passby. The file is config.yaml in the home.
#
# Each key is shown with its default: remove the # before it to change it. A
# PASSBY_* variable or a flag wins over this file. "passby config" checks it, and
# "passby run" reads it again on SIGHUP. Sizes and times take units: 2GB, 100ms.
`)
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SortFlags = false
	config.AddFlags(flags)
	flags.VisitAll(func(f *pflag.Flag) {
		value := " " + f.DefValue
		if f.Name == "radio" {
			value = "\n#  -" + value
		} else if f.DefValue == "" {
			value += strconv.Quote("")
		}
		fmt.Fprintf(&text, "\n# %s%s.\n#%s:%s\n", strings.ToUpper(f.Usage[:1]), f.Usage[1:], strings.ReplaceAll(f.Name, "-", "_"), value)
	})
	return text.String()
}
