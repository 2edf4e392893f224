package cli

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/tests/manual"
)

var (
	// onlyChecked is not run, because it is too slow, or needs a modem, another
	// host or a system folder. cmd/passby still holds its words against the commands.
	onlyChecked = regexp.MustCompile(`^sim paper$|--full\b|kiss:|tcp:|[ =>]/`)
	// staying runs until it is interrupted.
	staying     = regexp.MustCompile(`^(run|share|demo .*--http)\b`)
	placeholder = regexp.MustCompile(`\b(TICKET|SENSOR_KEY|AUTHORITY_KEY)\b`)
	// feedURL and fileURL are on the Internet. A neighbor serves something in their place.
	feedURL = regexp.MustCompile(`https://example\.org/\S+\.xml`)
	fileURL = regexp.MustCompile(`https://example\.org/\S+|\bURL\b`)
	// namedFile is a block that shows a file, whose name is in its first line.
	namedFile = regexp.MustCompile(`^# (\w+\.yaml)\b`)
)

// added goes at the end of a call, where it overrides what came before. Most make it quick.
var added = map[string]string{
	"demo":       "photos",
	"feed add":   "--channel mirrored", // the one home plays two machines, and the neighbor has the name
	"fetch":      "--peers 1",
	"sim chaos":  "--seeds 1",
	"sim paper":  "--runs 1",
	"sim spread": "--runs 1 --duration 2s --size 400kB",
}

// lineOf returns a call as it can be run here.
func lineOf(call string) string {
	line := placeholder.ReplaceAllString(call, `"$$($1)"`)
	line = feedURL.ReplaceAllString(line, "$$ORIGIN/feeds/walks.xml")
	line = fileURL.ReplaceAllString(line, "$$ORIGIN/files/walks/ridge.mp3")
	for command, more := range added {
		if strings.HasPrefix(call, command) {
			line += " " + more
		}
	}
	if staying.MatchString(call) {
		return "briefly passby " + line + "\n"
	}
	return "passby " + line + "\n"
}

// scriptOf returns a script as it stands, and of another block, the calls that can be run here.
func scriptOf(t *testing.T, piece manual.Piece) (script string) {
	switch piece.Kind {
	case manual.Script:
		return piece.Text
	case manual.Mention: // it may be only a part of a command
		return ""
	}
	for _, call := range piece.Calls() {
		if onlyChecked.MatchString(call) {
			t.Logf("%s: only checked: passby %s", piece.Place, call)
		} else {
			script += lineOf(call)
		}
	}
	if strings.Contains(script, "passby get") || strings.Contains(script, "$ORIGIN") {
		script = "meet\n" + script
	}
	if strings.Contains(script, "sim merge") {
		script = "shard\n" + script
	}
	return script
}

// runManual runs each block of the README and the docs as a user who has a
// neighbor, in namespaces that have no way out, can write only in the home, and
// end all that is left running.
func runManual(t *testing.T, bin string) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	for _, tool := range []string{"bash", "ip", "curl", "mount"} {
		if _, err := exec.LookPath(tool); err != nil || os.Geteuid() != 0 || testing.Short() {
			t.Skip("needs root, bash, iproute2, curl and mount, and is not short")
		}
	}
	pieces, err := manual.Pieces(moduleRoot)
	if err != nil {
		t.Fatal(err)
	}
	stage, err := os.ReadFile("testdata/manual.bash")
	if err != nil {
		t.Fatal(err)
	}
	run := func(t *testing.T, home, script string) {
		ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
		defer cancel()
		cmd := exec.CommandContext(ctx, "bash", "-c", string(stage)+script)
		cmd.Dir, cmd.Env = home, []string{"HOME=" + home, "TMPDIR=" + home, "PATH=" + bin + ":" + os.Getenv("PATH")}
		cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWPID, Unshareflags: syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL}
		if out, err := cmd.CombinedOutput(); errors.Is(err, os.ErrPermission) {
			t.Skip("may not make a namespace")
		} else if err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
	}
	furnished, blocks := t.TempDir(), 0
	for _, piece := range pieces {
		if name := namedFile.FindStringSubmatch(piece.Text); name != nil {
			if err := os.WriteFile(filepath.Join(furnished, name[1]), []byte(piece.Text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
	}
	run(t, furnished, "furnish\n")
	for _, piece := range pieces {
		if script := scriptOf(t, piece); script != "" {
			blocks++
			home := t.TempDir() // the subtest's own would make the socket's path too long for curl
			t.Run(piece.Place, func(t *testing.T) {
				t.Parallel()
				run(t, home, "cp -a '"+furnished+"'/. .\nset -x\n"+script)
			})
		}
	}
	if blocks < 10 {
		t.Errorf("only %d blocks were found", blocks)
	}
}
