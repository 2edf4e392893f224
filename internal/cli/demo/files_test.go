package demo

import (
	"os"
	"path/filepath"
	"testing"
)

func TestCheckFindsEveryDifference(t *testing.T) {
	folder := func(files map[string]string) string {
		dir := t.TempDir()
		for name, content := range files {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		return dir
	}
	source := folder(map[string]string{"a": "one", "empty": ""})
	for name, files := range map[string]map[string]string{
		"same":    {"a": "one", "empty": ""},
		"changed": {"a": "onf", "empty": ""},
		"missing": {"a": "one"},
		"extra":   {"a": "one", "empty": "", "b": ""},
	} {
		if err := check(t.Context(), source, []*node{{folder: folder(files)}}); (err == nil) != (name == "same") {
			t.Errorf("%s: %v", name, err)
		}
	}
}
