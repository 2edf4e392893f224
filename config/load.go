package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/passby-net/passby/internal/base/spelling"
)

// A Setting is one value in effect, and where it came from.
type Setting struct {
	Key   string `json:"key"`
	Value string `json:"value"` // as it could be typed
	// Source is "default", a file and line, a variable or a flag.
	Source string `json:"source"`
	Help   string `json:"help"`
}

// Load reads the settings of the node in home, which need not exist. fs holds
// parsed flags from AddFlags, or is nil. The Config it returns is valid.
func Load(home string, fs *pflag.FlagSet) (Config, []Setting, error) {
	if err := checkEnvironment(); err != nil {
		return Config{}, nil, err
	}
	entries, err := readFile(home)
	if err != nil {
		return Config{}, nil, err
	}
	layers, config := viper.New(), Default()
	settings := make([]Setting, len(table))
	for i, k := range table {
		source, err := stack(layers, k, entries, fs)
		if err == nil {
			err = k.set(&config, layers.GetString(k.name))
		}
		if err == nil && k.name == "radio" && len(config.Radios) == 0 {
			err = errors.New("no radio is named: name one, or leave the setting out")
		}
		if k.name == networkKeyFile && err == nil {
			err = config.placeKeyFile(home, source, entries[k.name])
		}
		if err != nil {
			return Config{}, nil, fmt.Errorf("%s: %s: %w", source, k.name, err)
		}
		settings[i] = Setting{Key: k.name, Value: k.get(&config), Source: source, Help: k.help}
	}
	key, err := config.loadNetworkKey()
	if err != nil {
		return Config{}, nil, err
	}
	return config, append(settings, key), nil
}

// placeKeyFile makes a path in config.yaml relative to the home, and expands a ~ that no shell has seen.
func (c *Config) placeKeyFile(home, source string, inFile entry) error {
	switch {
	case c.NetworkKeyFile == "" && strings.HasPrefix(source, "--"):
		return errors.New("it is empty: name a file, or leave the flag out for an open network")
	case strings.HasPrefix(filepath.ToSlash(c.NetworkKeyFile), "~/"):
		user, err := os.UserHomeDir()
		c.NetworkKeyFile = filepath.Join(user, c.NetworkKeyFile[1:])
		return err
	case c.NetworkKeyFile != "" && source == inFile.source && !filepath.IsAbs(c.NetworkKeyFile):
		c.NetworkKeyFile = filepath.Join(home, c.NetworkKeyFile)
	}
	return nil
}

// stack gives viper every source of k, and names the one on top, which viper
// does not tell.
func stack(layers *viper.Viper, k key, entries map[string]entry, fs *pflag.FlagSet) (source string, err error) {
	defaults := Default()
	layers.SetDefault(k.name, k.get(&defaults))
	source = "default"
	if e, ok := entries[k.name]; ok {
		source = e.source
		if err := layers.MergeConfigMap(map[string]any{k.name: e.text}); err != nil {
			return source, err
		}
	}
	if os.Getenv(k.env()) != "" {
		source = k.env()
		layers.MustBindEnv(k.name, k.env())
	}
	if fs != nil && fs.Changed(k.flag()) {
		return "--" + k.flag(), layers.BindPFlag(k.name, fs.Lookup(k.flag()))
	}
	return source, nil
}

// checkEnvironment refuses a variable that is nearly one of ours, since it would
// be ignored in silence. Variables that are less alike may belong to somebody's script.
func checkEnvironment() error {
	known := []string{envPrefix + "HOME", networkKeyVariable}
	for _, k := range table {
		known = append(known, k.env())
	}
	for _, variable := range os.Environ() {
		name, value, _ := strings.Cut(variable, "=")
		upper := strings.ToUpper(name)
		if value == "" || !strings.HasPrefix(upper, envPrefix) {
			continue
		}
		right, edits := spelling.Nearest(upper, known)
		if name == right || upper == right && runtime.GOOS == "windows" {
			continue
		}
		if edits <= 1+len(strings.TrimPrefix(right, envPrefix))/8 {
			return fmt.Errorf("unknown variable %s; did you mean %s?", name, right)
		}
	}
	return nil
}
