package origin

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func newFile(t *testing.T) (File, string) {
	path := filepath.Join(t.TempDir(), "folder", "file")
	f, err := NewFile(path, "draft")
	if err != nil {
		t.Fatal(err)
	}
	return f, path
}

// writing writes text, and then ends with result.
func writing(text string, result error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return errors.Join(err, result)
	}
}

func TestAFileIsReplacedWholeOrNotAtAll(t *testing.T) {
	f, path := newFile(t)
	for _, c := range []struct {
		text   string
		result error
		want   string
	}{{"first", nil, "first"}, {"second", io.ErrUnexpectedEOF, "first"}, {"third", nil, "third"}} {
		err := f.Place(writing(c.text, c.result))
		got, _ := os.ReadFile(path)
		entries, _ := os.ReadDir(filepath.Dir(path))
		if !errors.Is(err, c.result) || string(got) != c.want || len(entries) != 1 {
			t.Errorf("after %s: %q, among %v (%v)", c.text, got, entries, err)
		}
	}
	if _, err := NewFile(filepath.Dir(path), "draft"); err == nil {
		t.Error("a folder passes for a file")
	}
}

func TestNothingIsWrittenUnderABareMountPoint(t *testing.T) {
	f, path := newFile(t)
	folder := filepath.Dir(path)
	if err := errors.Join(os.Rename(folder, folder+".unplugged"), os.Mkdir(folder, 0o777)); err != nil {
		t.Fatal(err)
	}
	err := f.Place(writing("text", nil))
	if entries, _ := os.ReadDir(folder); err == nil || len(entries) > 0 {
		t.Errorf("wrote %v (%v)", entries, err)
	}
}

func TestAFileThatIsCutOrGoneIsNotPresent(t *testing.T) {
	f, path := newFile(t)
	if err := errors.Join(f.Place(writing("text", nil)), f.Present(4), os.Truncate(path, 2)); err != nil {
		t.Fatal(err)
	}
	if f.Present(4) == nil {
		t.Error("a part passes for the file")
	}
	if err := os.Remove(path); err != nil || f.Present(2) == nil {
		t.Errorf("a removed file is present (%v)", err)
	}
}
