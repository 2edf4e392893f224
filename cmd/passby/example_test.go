package main

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"testing"

	"github.com/passby-net/passby/config"
)

func TestTheExampleConfigIsTrue(t *testing.T) {
	example := exampleConfig()
	if committed, err := os.ReadFile("../../docs/config.example.yaml"); err != nil || string(committed) != example {
		t.Errorf("run: go run ./cmd/passby config --example > docs/config.example.yaml (%v)", err)
	}
	uncommented := regexp.MustCompile(`(?m)^#(\w|  -)`).ReplaceAllString(example, "$1")
	for _, text := range []string{example, uncommented} {
		home := t.TempDir()
		if err := os.WriteFile(filepath.Join(home, "config.yaml"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		c, settings, err := config.Load(home, nil)
		if err != nil || !reflect.DeepEqual(c, config.Default()) {
			t.Fatalf("got %+v, %v", c, err)
		}
		for _, s := range settings {
			if inFile := s.Source != "default"; inFile != (text == uncommented) && s.Key != "network_key" {
				t.Errorf("%s comes from %s", s.Key, s.Source)
			}
		}
	}
}
