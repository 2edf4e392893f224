package config

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	// networkKeyVariable has no key and no flag: other users can read a command line.
	networkKeyVariable = envPrefix + "NETWORK_KEY"
	networkKeyFile     = "network_key_file"
	maxKeyFile         = 4096
)

var errTwoKeys = fmt.Errorf("both %s and %s are set: keep one", networkKeyVariable, networkKeyFile)

// IsPrivate reports whether a network key is given.
func (c Config) IsPrivate() bool { return c.NetworkKey != "" || c.NetworkKeyFile != "" }

// ReadNetworkKey returns the key of a private network, without the space around it.
func (c Config) ReadNetworkKey() (string, error) {
	if c.NetworkKeyFile == "" {
		return strings.TrimSpace(c.NetworkKey), nil
	}
	file, err := os.Open(c.NetworkKeyFile)
	var key []byte
	if err == nil {
		// A byte-order mark, as Windows writes one, must not make it another key.
		key, err = io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), maxKeyFile+1))
		err = errors.Join(err, file.Close())
	}
	if len(key) > maxKeyFile {
		err = fmt.Errorf("%s is over %d bytes long", c.NetworkKeyFile, maxKeyFile)
	}
	if err != nil {
		return "", fmt.Errorf("cannot read the network key: %w; check %s", err, networkKeyFile)
	}
	return strings.TrimSpace(string(key)), nil
}

// loadNetworkKey reads the variable, and returns a setting that does not show it.
func (c *Config) loadNetworkKey() (Setting, error) {
	s := Setting{Key: "network_key", Source: "default", Help: "the key of a private network; only the variable " + networkKeyVariable + " sets it"}
	c.NetworkKey = os.Getenv(networkKeyVariable)
	if c.NetworkKey != "" {
		s.Value, s.Source = "(hidden)", networkKeyVariable
	}
	if c.NetworkKey != "" && c.NetworkKeyFile != "" {
		return s, errTwoKeys
	}
	// A script whose own variable was unset must not put a node on the air in the open.
	for _, name := range []string{networkKeyVariable, networkKeyVariable + "_FILE"} {
		if _, isSet := os.LookupEnv(name); isSet && !c.IsPrivate() {
			return s, fmt.Errorf("%s is empty: give it a value, or unset it for an open network", name)
		}
	}
	return s, nil
}
