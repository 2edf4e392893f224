package program

import (
	"archive/zip"
	"bytes"
	_ "embed" // for released.txt
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// releasedText names the released commit. .ci/run reads the same file.
//
//go:embed released.txt
var releasedText string

var (
	errNoHistory = errors.New("the released commit is not in this copy's git history, as in a shallow clone or an archive")
	released     = sync.OnceValues(buildReleased)
)

// Released returns the path of the program built from the released commit.
// It skips the test if git, or that commit, is missing.
func Released(t testing.TB) string {
	t.Helper()
	if _, err := released(); errors.Is(err, errNoHistory) {
		t.Skip(err)
	}
	return built(t, released)
}

func buildReleased() (string, error) {
	root, err := moduleRoot()
	if err != nil {
		return "", err
	}
	commit := strings.TrimSpace(releasedText)
	if _, err := output(root, "git", "cat-file", "-e", commit+"^{commit}"); err != nil {
		_, _ = os.Stat(filepath.Join(root, ".git")) // so that the test cache forgets the skip once history is fetched
		return "", fmt.Errorf("%w (%w)", errNoHistory, err)
	}
	inputs, err := hashToolchain(root)
	if err != nil {
		return "", err
	}
	return cached("released", fmt.Sprintf("%s-%.6x", commit, inputs.Sum(nil)), func(path string) error {
		source := filepath.Join(filepath.Dir(path), "source")
		if err := extract(root, commit, source); err != nil {
			return err
		}
		return errors.Join(build(source, path, "-buildvcs=false"), os.RemoveAll(source))
	})
}

// extract copies a commit's files into a new folder, and leaves the work tree alone.
func extract(root, commit, folder string) error {
	archive, err := output(root, "git", "archive", "--format=zip", "-0", commit)
	if err != nil {
		return err
	}
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return err
	}
	return os.CopyFS(folder, files)
}
