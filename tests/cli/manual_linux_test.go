package cli

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/passby-net/passby/tests/manual"
)

var (
	// elsewhere needs the Internet, hardware, the reader's own data, a system folder or minutes.
	// cmd/passby still checks its words.
	elsewhere = regexp.MustCompile(`^(sim|demo|fetch)\b|://|kiss:|tcp:|[ =>]/|sudo`)
	// staying runs until it is interrupted.
	staying     = regexp.MustCompile(`^(run|share)\b`)
	placeholder = regexp.MustCompile(`\b(TICKET|SENSOR_KEY|AUTHORITY_KEY)\b`)
)

// scriptOf returns a script as it stands, and of another block, the calls that can be run here.
func scriptOf(piece manual.Piece) (script string) {
	if piece.Kind == manual.Script {
		return piece.Text
	}
	for _, call := range piece.Calls() {
		line := "passby " + placeholder.ReplaceAllString(call, `"$$($1)"`) + "\n"
		switch {
		case piece.Kind == manual.Mention, elsewhere.MatchString(call):
		case staying.MatchString(call):
			script += "briefly " + line
		default:
			script += line
		}
	}
	return script
}

// runManual runs each block of the README and the docs as a user who has a
// neighbor, in namespaces that have no way out, can write only in the home, and
// end all that is left running.
func runManual(t *testing.T, bin string) {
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
	run(t, furnished, "furnish\n")
	for _, piece := range pieces {
		if script := scriptOf(piece); script != "" {
			blocks++
			home := t.TempDir() // the subtest's own would make the socket's path too long for curl
			t.Run(piece.Place, func(t *testing.T) {
				t.Parallel()
				if strings.Contains(script, "passby get") {
					script = "neighbor run &\n" + script
				}
				run(t, home, "cp -a '"+furnished+"'/. .\nset -x\n"+script)
			})
		}
	}
	if blocks < 10 {
		t.Errorf("only %d blocks were found", blocks)
	}
}
