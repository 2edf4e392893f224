package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/passby-net/passby/internal/base/spelling"
	"github.com/passby-net/passby/internal/base/yamlfile"
)

const fileName = "config.yaml"

// An entry is one value in the file.
type entry struct {
	text   string
	source string // path:line
}

// readFile walks the YAML itself: viper's reader forgets line numbers, and lets
// one of two keys that differ in case win at random.
func readFile(home string) (map[string]entry, error) {
	path := filepath.Join(home, fileName)
	raw, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, checkMisnamed(home)
	}
	if err != nil {
		return nil, fmt.Errorf("read the settings: %w", err)
	}
	pairs, err := yamlfile.Pairs(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	entries, lines := map[string]entry{}, map[string]int{}
	for i := 0; i < len(pairs); i += 2 {
		name, value := pairs[i], pairs[i+1]
		source := fmt.Sprintf("%s:%d", path, name.Line)
		k, ok := findKey(strings.ToLower(name.Value))
		if !ok {
			right, _ := spelling.Nearest(strings.ToLower(name.Value), keyNames())
			return nil, fmt.Errorf("%s: unknown key %q; the nearest is %s", source, name.Value, right)
		}
		if line, twice := lines[k.name]; twice {
			return nil, fmt.Errorf("%s: %s is already set on line %d: keep one of them", source, k.name, line)
		}
		lines[k.name] = name.Line
		if value.ShortTag() == "!!null" {
			continue
		}
		text, err := yamlfile.Text(value, k.isList, listSeparator)
		if err == nil {
			// The value is checked now, so that a flag does not hide a mistake until the day it is left out.
			err = k.set(new(Config), text)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %s: %w", source, k.name, err)
		}
		entries[k.name] = entry{text, source}
	}
	return entries, nil
}

func checkMisnamed(home string) error {
	for _, name := range []string{"config.yml", fileName + ".txt"} {
		path := filepath.Join(home, name)
		if _, err := os.Stat(path); err == nil {
			return fmt.Errorf("%s is not read: rename it to %s", path, fileName)
		}
	}
	return nil
}
