package compat

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/testsize"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// buildEmbedder makes testdata/embedder/main.go a module of its own, with passby's requirements, so that nothing is downloaded.
func buildEmbedder(t *testing.T) string {
	root, err := filepath.Abs("../..")
	check(t, err)
	dir := t.TempDir()
	for _, from := range []string{"testdata/embedder/main.go", root + "/go.mod", root + "/go.sum"} {
		text, err := os.ReadFile(from)
		check(t, err)
		if lines := len(strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })); filepath.Ext(from) == ".go" && lines > 30 {
			t.Errorf("the program has %d lines that are not blank", lines)
		}
		check(t, os.WriteFile(filepath.Join(dir, filepath.Base(from)), text, 0o600))
	}
	for _, args := range [][]string{
		{"mod", "edit", "-module=example.test/receive", "-require=" + strings.TrimSuffix(module, "/") + "@v0.0.0", "-replace=" + strings.TrimSuffix(module, "/") + "=" + root},
		{"build", "-buildvcs=false", "-ldflags=-s -w", "-o", "receive.exe"},
	} {
		cmd := exec.CommandContext(t.Context(), "go", args...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOWORK=off", "GOPROXY=off")
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
	}
	return filepath.Join(dir, "receive.exe")
}

func TestAProgramOfThirtyLinesReceivesAFile(t *testing.T) {
	if testing.Short() {
		t.Skip("it links a program")
	}
	testsize.SkipUnlessFull(t)
	program := buildEmbedder(t)
	free, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, free.Close())
	settings := config.Default()
	settings.Radios = []string{fmt.Sprint("tcp-listen:", free.Addr())}
	publisher, err := actors.Start(actors.Options{Config: &settings})
	check(t, err)
	defer func() { check(t, publisher.Close()) }()
	content := make([]byte, 300_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content) // it never fails
	ticket, err := publisher.Put(t.Context(), "maps", "north.png", bytes.NewReader(content), int64(len(content)), actors.Details{})
	check(t, err)

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	receive := exec.CommandContext(ctx, program, ticket.String(), fmt.Sprint("tcp:", free.Addr()))
	receive.Stderr = t.Output()
	if got, err := receive.Output(); err != nil || !bytes.Equal(got, content) {
		t.Errorf("it prints %d bytes, which are not the file: %v", len(got), err)
	}
}
