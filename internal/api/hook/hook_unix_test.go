//go:build unix

package hook

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/storage"
)

type rig struct {
	t    *testing.T
	node *actors.Node
	home string
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRig(t *testing.T) rig {
	t.Parallel()
	node, err := actors.Start(actors.Options{})
	check(t, err)
	t.Cleanup(func() { _ = node.Close() })
	return rig{t, node, t.TempDir()}
}

func (r rig) put(path, text string) {
	_, err := r.node.Put(r.t.Context(), "notes", path, strings.NewReader(text), int64(len(text)), actors.Details{})
	check(r.t, err)
}

// note is a script that adds a file's path and text to the list of those done.
const note = `read text; echo "$PASSBY_PATH=$text" >> done`

// start runs script in the home, where its log is too.
func (r rig) start(script string, timeout time.Duration) (stop func()) {
	log, err := os.Create(filepath.Join(r.home, "log"))
	check(r.t, err)
	h := &Hook{
		Command: Command{"/bin/sh", "-c", `cd "$PASSBY_HOME"; ` + script}, Node: r.node, Home: r.home, Timeout: timeout,
		Log: slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	}
	end, err := h.Start(r.t.Context(), prometheus.NewRegistry())
	check(r.t, err)
	return func() { check(r.t, end()); check(r.t, log.Close()) }
}

// await returns a file of the home once it has some text so many times.
func (r rig) await(name, part string, times int) string {
	r.t.Helper()
	for start := time.Now(); ; time.Sleep(5 * time.Millisecond) {
		text, _ := os.ReadFile(filepath.Join(r.home, name)) // it may not be there yet
		if strings.Count(string(text), part) >= times {
			return string(text)
		}
		if time.Since(start) > time.Minute {
			r.t.Fatalf("%s lacks %d of %q:\n%s", name, times, part, text)
		}
	}
}

func (r rig) wantDone(want ...string) {
	r.t.Helper()
	got := strings.Fields(r.await("done", "\n", len(want)))
	slices.Sort(got)
	if !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		r.t.Errorf("it ran for %q, want %q", got, want)
	}
}

func TestEachVersionIsDoneOnceThroughBurstsAndRestarts(t *testing.T) {
	r := newRig(t)
	r.put("before", "1")
	stop := r.start(`echo >> began; while [ ! -e go ]; do sleep 0.01; done; `+note, time.Minute)
	r.await("began", "\n", 1)
	want := []string{"before=1"}
	for i := range 20 {
		r.put(fmt.Sprint(i), "x")
		want = append(want, fmt.Sprint(i, "=x"))
	}
	check(t, os.WriteFile(filepath.Join(r.home, "go"), nil, 0o600))
	r.await("log", "the hook ran", len(want))
	stop()
	r.wantDone(want...)

	// A crash may leave a part of a key.
	ledger, err := os.OpenFile(filepath.Join(r.home, ledgerName), os.O_WRONLY|os.O_APPEND, 0)
	check(t, err)
	_, err = ledger.WriteString("torn")
	check(t, err)
	check(t, ledger.Close())
	for _, version := range []string{"2", "3"} {
		r.put("before", version)
		stop = r.start(note, time.Minute)
		r.await("log", "the hook ran", 1)
		r.put("after", version)
		r.await("log", "the hook ran", 2)
		stop()
		want = append(want, "before="+version, "after="+version)
		r.wantDone(want...)
	}
}

func TestARunThatFailsHangsOrIsStoppedIsRepeated(t *testing.T) {
	r := newRig(t)
	r.put("a", "1")
	stop := r.start("seq 5000; echo no room >&2; exit 3", time.Minute)
	if log := r.await("log", `no room" retry="in 10s"`, 1); !strings.Contains(log, "exit status 3") || len(log) > 2*keptOutput {
		t.Errorf("the log says %s", log)
	}
	stop()
	stop = r.start("sleep 600; true", 50*time.Millisecond)
	r.await("log", "longer than hook_timeout", 1)
	stop()
	stop = r.start("echo >> began; sleep 600; true", time.Hour)
	r.await("began", "\n", 1)
	stop()
	defer r.start(note, time.Minute)()
	r.wantDone("a=1")
}

func TestParse(t *testing.T) {
	got, err := Parse(`/bin/sh -c 'a | b' "$HOME x" \* C\:`)
	if want := (Command{"/bin/sh", "-c", "a | b", "$HOME x", "*", "C:"}); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	for text, part := range map[string]string{"sh 'a": "open quote", "sh; sh": "needs a shell", "sh > a": "needs a shell", " ": "no program", "/dev/null": "full path"} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("%q gives %v, want %q in it", text, err, part)
		}
	}
}

func TestAFileThatCannotBeReadToItsEndKillsTheRun(t *testing.T) {
	done := filepath.Join(t.TempDir(), "done")
	content := io.MultiReader(strings.NewReader("the start"), iotest.ErrReader(storage.ErrDamaged))
	_, err := Command{"/bin/sh", "-c", `cat; : > "$0"`, done}.run(t.Context(), time.Minute, os.Environ(), content)
	if _, missing := os.Stat(done); !errors.Is(err, storage.ErrDamaged) || missing == nil {
		t.Errorf("the run ends with %v; it went on after its input: %t", err, missing == nil)
	}
}
