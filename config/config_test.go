package config

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"golang.org/x/text/encoding/unicode"
)

func TestMain(m *testing.M) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, envPrefix) {
			_ = os.Unsetenv(name)
		}
	}
	m.Run()
}

func load(t *testing.T, file string, args ...string) (Config, []Setting, error) {
	t.Helper()
	home := t.TempDir()
	if err := os.WriteFile(filepath.Join(home, fileName), []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	fs := pflag.NewFlagSet("test", pflag.ContinueOnError)
	fs.SetOutput(io.Discard)
	AddFlags(fs)
	if err := fs.Parse(args); err != nil {
		return Config{}, nil, err
	}
	return Load(home, fs)
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
}

func TestNothingGivesDefaults(t *testing.T) {
	got, settings, err := Load(filepath.Join(t.TempDir(), "new"), nil)
	if err != nil || !reflect.DeepEqual(got, Default()) {
		t.Fatalf("got %+v, %v", got, err)
	}
	if fields := reflect.TypeFor[Config]().NumField(); len(settings) != fields {
		t.Errorf("%d settings for %d fields", len(settings), fields)
	}
}

func TestLaterSourcesWin(t *testing.T) {
	t.Setenv("PASSBY_BLOCK_GAPS", "2")
	t.Setenv("PASSBY_MAX_NEIGHBORS", "2")
	t.Setenv("PASSBY_BEACON_GAPS", "")
	c, settings, err := load(t, "beacon_gaps: 1\nblock_gaps: 1\nmax_neighbors: 1\nrepair: no\n", "--max-neighbors=3", "--repair")
	if err != nil || c.BeaconGaps != 1 || c.BlockGaps != 2 || c.MaxNeighbors != 3 || !c.Repair {
		t.Fatalf("got %+v, %v", c, err)
	}
	got := map[string]string{}
	for _, s := range settings {
		got[s.Key] = s.Value + " " + filepath.Base(s.Source)
	}
	for name, want := range map[string]string{
		"reclaim_after": "10m default", "beacon_gaps": "1 config.yaml:1",
		"block_gaps": "2 PASSBY_BLOCK_GAPS", "max_neighbors": "3 --max-neighbors",
	} {
		if got[name] != want {
			t.Errorf("%s: got %q, want %q", name, got[name], want)
		}
	}
}

func TestSpecsKeepCommasAndSpaces(t *testing.T) {
	want := []string{"udp:lo,mtu=250", "udp:Ethernet 2"}
	fromFlags, _, err := load(t, "radio: udp:eth9", "--radio", want[0], "--radio", want[1])
	if err != nil || !reflect.DeepEqual(fromFlags.Radios, want) {
		t.Errorf("flags: got %q, %v", fromFlags.Radios, err)
	}
	t.Setenv("PASSBY_RADIO", "udp:lo,mtu=250; udp:Ethernet 2")
	fromVariable, _, err := load(t, "")
	if err != nil || !reflect.DeepEqual(fromVariable.Radios, want) {
		t.Errorf("variable: got %q, %v", fromVariable.Radios, err)
	}
}

const everyKey = `# café
radio:
  - udp:lo,mtu=250
  - udp:wlan0
fault: loss=0.3,seed=7
beacon_interval: 2s
beacon_gaps: 020
block_gaps: 0
needs_form: bits
strategy: Random
repair: off
way: unicast
max_neighbors: "7"
chunk_size: 64KiB
reclaim_after: 1h
carry: 1GB
quota: 2GiB
pairwise: 3s
max_channels: 8
max_files: 9
distribution: per-peer
resync: 30s
lock_step: true
http: :8080
feed_interval: 5m
log_level: debug
log_format: json
http_names: ["pi.example.org, pi", field]
max_upload: 5MB
pprof: yes
hook: notify-send "A file came"
hook_timeout: 1m
`

func TestFileAsEditorsSaveIt(t *testing.T) {
	want := Config{
		Radios: []string{"udp:lo,mtu=250", "udp:wlan0"}, Fault: "loss=0.3,seed=7", BeaconInterval: 2 * time.Second,
		BeaconGaps: 20, NeedsForm: NeedsBits, Strategy: Random, Way: WayUnicast, MaxNeighbors: 7, MaxChannels: 8, MaxFiles: 9,
		ChunkSize: 65536, ReclaimAfter: time.Hour, LogLevel: slog.LevelDebug,
		Carry: 1e9, Quota: 2 << 30, Pairwise: 3 * time.Second, Distribution: PerPeer, Resync: 30 * time.Second, LockStep: true, HTTP: ":8080", FeedInterval: 5 * time.Minute,
		LogJSON: true, HTTPNames: []string{"pi.example.org", "pi", "field"}, MaxUpload: 5e6, Pprof: true, Hook: `notify-send "A file came"`, HookTimeout: time.Minute,
	}
	utf16 := func(order unicode.Endianness) string {
		text, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(everyKey)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for name, file := range map[string]string{
		"plain":         everyKey,
		"mark":          "\ufeff" + everyKey,
		"UTF-16LE":      utf16(unicode.LittleEndian),
		"UTF-16BE":      utf16(unicode.BigEndian),
		"CRLF":          strings.ReplaceAll(everyKey, "\n", "\r\n"),
		"tabs":          strings.ReplaceAll(everyKey, ": ", ":\t"),
		"pasted":        strings.ReplaceAll(everyKey, " ", "\u00a0"),
		"Latin-1":       strings.ReplaceAll(everyKey, "é", "\xe9"),
		"two documents": "---\n" + strings.Replace(everyKey, "way:", "---\nway:", 1) + "---\n",
	} {
		if got, _, err := load(t, file); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestMistakesInTheFile(t *testing.T) {
	for file, want := range map[string]string{
		"\nbeacon-intervall: 1s":    `:2: unknown key "beacon-intervall"; the nearest is beacon_interval`,
		"strategy: sequental":       "did you mean sequential?",
		"beacon_interval: 100":      `:1: beacon_interval: "100" is not a time`,
		"beacon_gaps: 1.5":          "whole number from 1 to 1024",
		"chunk_size: 5MiB":          "from 64B to 4MiB",
		"http: localhost":           "HOST:PORT",
		"quota: -1GB":               "not a size",
		"repair: maybe":             "true, false",
		"log_level: warning":        "did you mean warn?",
		"way: [auto]":               "not a list",
		"fault: {loss: 0.3}":        "plain value",
		"radio: []":                 "no radio is named",
		"radio: &a [*a]":            "not a list",
		"radio: udp:r\xe9seau":      "not UTF-8",
		"way: auto\nWay: unicast":   ":2: way is already set on line 1",
		"radio:\n\t- udp":           "spaces, not tabs",
		"way=auto":                  "key: value",
		"way: 'auto":                "key: value",
		"w\x00a\x00y\x00:\x00 \x00": "save it as UTF-8",
	} {
		_, _, err := load(t, file, "--way=auto")
		wantError(t, err, fileName, want)
	}
}

func TestMisnamedFile(t *testing.T) {
	home := t.TempDir()
	if err := os.WriteFile(filepath.Join(home, "config.yml"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	_, _, err := Load(home, nil)
	wantError(t, err, "config.yml", "rename it to config.yaml")
}

func TestVariables(t *testing.T) {
	for name, want := range map[string]string{
		"PASSBY_RADIOS": "mean PASSBY_RADIO?", "PASSBY_LOGLEVEL": "mean PASSBY_LOG_LEVEL?",
		"PASSBY_HOEM": "mean PASSBY_HOME?", "PASSBY_MAX_NEIGHBOURS": "mean PASSBY_MAX_NEIGHBORS?",
		"PASSBY_WAY":  `PASSBY_WAY: way: "x" is not one of`,
		"PASSBY_HOME": "", "PASSBY": "", "PASSBY_KEY": "", "PASSBY_TICKET": "",
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, "x")
			if _, _, err := load(t, ""); want != "" {
				wantError(t, err, name, want)
			} else if err != nil {
				t.Error(err)
			}
		})
	}
}

func TestNetworkKey(t *testing.T) {
	const key = "correct horse battery staple"
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(key + "\r\n")
	if err != nil {
		t.Fatal(err)
	}
	c, _, err := load(t, "network_key_file: team.key")
	if err != nil || !filepath.IsAbs(c.NetworkKeyFile) {
		t.Fatalf("want a path in the home, got %q, %v", c.NetworkKeyFile, err)
	}
	_, err = c.ReadNetworkKey()
	wantError(t, err, "team.key", "check network_key_file")
	for _, text := range []string{key + "\n", "\ufeff" + key, wide} {
		if err := os.WriteFile(c.NetworkKeyFile, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := c.ReadNetworkKey(); err != nil || got != key {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
	user, _ := os.UserHomeDir()
	if c, _, err := load(t, "network_key_file: ~/team.key"); user != "" && (err != nil || c.NetworkKeyFile != filepath.Join(user, "team.key")) {
		t.Errorf("want a path in %s, got %q, %v", user, c.NetworkKeyFile, err)
	}
	_, _, err = load(t, "", "--network-key-file=")
	wantError(t, err, "--network-key-file", "empty")

	t.Setenv("PASSBY_NETWORK_KEY", "")
	_, _, err = load(t, "")
	wantError(t, err, "PASSBY_NETWORK_KEY is empty")
	t.Setenv("PASSBY_NETWORK_KEY", key)
	_, _, err = load(t, "network_key_file: team.key")
	wantError(t, err, "keep one")
	c, settings, err := load(t, "")
	if err != nil || c.NetworkKey != key || strings.Contains(fmt.Sprint(settings), key) {
		t.Errorf("want the key read and not shown, got %v, %v", settings, err)
	}
}

func TestFlags(t *testing.T) {
	_, _, err := load(t, "", "--way=unicats")
	wantError(t, err, "--way", "did you mean unicast?")

	fs := pflag.NewFlagSet("test", pflag.ContinueOnError)
	AddFlags(fs, "chunk_size")
	if fs.Lookup("chunk-size") == nil || fs.Lookup("radio") != nil {
		t.Errorf("want --chunk-size alone, got\n%s", fs.FlagUsages())
	}
}

func TestValidate(t *testing.T) {
	c := Default()
	c.Radios = nil
	if err := c.Validate(); err != nil {
		t.Error(err)
	}
	for name, spoil := range map[string]func(*Config){
		"beacon_interval": func(c *Config) { c.BeaconInterval = 0 },
		"reclaim_after":   func(c *Config) { c.ReclaimAfter = -time.Second },
		"chunk_size":      func(c *Config) { c.ChunkSize = -1 },
		"strategy":        func(c *Config) { c.Strategy = "PACS" },
		"way":             func(c *Config) { c.Way = "" },
	} {
		c := Default()
		spoil(&c)
		wantError(t, c.Validate(), name)
	}
}

func TestDataFolder(t *testing.T) {
	user, elsewhere := t.TempDir(), t.TempDir()
	t.Setenv("HOME", user)
	t.Setenv("USERPROFILE", user)
	t.Setenv("XDG_DATA_HOME", "relative")
	t.Setenv("LOCALAPPDATA", elsewhere)
	for system, want := range map[string]string{
		"linux":   filepath.Join(user, ".local", "share"),
		"darwin":  filepath.Join(user, "Library", "Application Support"),
		"windows": elsewhere,
	} {
		if got, err := dataFolder(system); err != nil || got != want {
			t.Errorf("%s: got %q, %v; want %q", system, got, err, want)
		}
	}
}

func TestManualListsEveryKey(t *testing.T) {
	manual, err := os.ReadFile("../docs/config.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, k := range table {
		if !strings.Contains(string(manual), "| `"+k.name+"` |") {
			t.Errorf("docs/config.md has no row for %s", k.name)
		}
	}
}
