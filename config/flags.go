package config

import (
	"fmt"
	"slices"

	"github.com/spf13/pflag"
)

// AddFlags gives fs a flag for each of the keys, or for all if none is named.
// "radio" brings network_key_file with it. A flag is its key with dashes.
// It panics on a key that does not exist.
func AddFlags(fs *pflag.FlagSet, keys ...string) {
	if len(keys) == 0 {
		keys = keyNames()
	}
	if slices.Contains(keys, "radio") && !slices.Contains(keys, networkKeyFile) {
		keys = append(slices.Clone(keys), networkKeyFile)
	}
	for _, name := range keys {
		k, ok := findKey(name)
		if !ok {
			panic(fmt.Sprintf("config.AddFlags: no key %q", name))
		}
		flag := fs.VarPF(&flagValue{key: k, config: Default()}, k.flag(), "", k.help)
		if k.form == "bool" {
			flag.NoOptDefVal = "true"
		}
	}
}

// A flagValue checks its text while flags are parsed, so that a wrong value
// is a usage error.
type flagValue struct {
	key     key
	config  Config
	changed bool
}

func (v *flagValue) Type() string   { return v.key.form }
func (v *flagValue) String() string { return v.key.get(&v.config) }

func (v *flagValue) Set(text string) error {
	if v.key.isList && v.changed {
		text = v.String() + listSeparator + text
	}
	v.changed = true
	return v.key.set(&v.config, text)
}
