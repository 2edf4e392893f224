package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

// patience only ends a test that has failed.
const patience = 40 * time.Second

// What scripts can say, beyond testscript's own commands.
var commands = map[string]func(*testscript.TestScript, bool, []string){
	"exits":  plain(exits),   // exits STATUS ARG...: passby ends so
	"until":  plain(until),   // until REGEXP PROGRAM ARG...: run it until its output matches
	"keep":   plain(keep),    // keep VARIABLE [FILE]: remember the output, or a file's text
	"find":   plain(capture), // find VARIABLE REGEXP: remember the first group in the output
	"json":   plain(field),   // json PATH VALUE...: the output is one JSON value, with these in it
	"noise":  plain(noise),   // noise FILE BYTES: make a file
	"mode":   plain(mode),    // mode PATH OCTAL: check permissions
	"damage": plain(damage),  // damage HOME: flip a bit in the middle of the store's largest file
	"start":  plain(start),   // start NAME ARG...: run passby in the background, into NAME.out and NAME.err
	"up":     plain(up),      // up HOME FLAG...: start a node under its home's name, and wait for it
	"signal": plain(signal),  // signal NAME HUP|INT|TERM|KILL|STOP|CONT
	"ends":   plain(ends),    // ends NAME STATUS: wait for it; -1 if a signal killed it
	"air":    plain(air),     // air VARIABLE: a radio that is not the script's default
	"origin": plain(origin),  // origin DIR: serve it at $ORIGIN
	"expand": plain(expand),  // expand FILE: fill in its variables
	"served": plain(served),  // served HOME: its node's HTTP server is at $SERVER
}

func plain(do func(*testscript.TestScript, []string)) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, negated bool, args []string) {
		if negated {
			ts.Fatalf("this command cannot be negated")
		}
		do(ts, args)
	}
}

func expectStatus(ts *testscript.TestScript, err error, want string) {
	status := 0
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if strconv.Itoa(status) != want {
		ts.Fatalf("the exit status is %d, not %s", status, want)
	}
}

func exits(ts *testscript.TestScript, args []string) {
	expectStatus(ts, ts.Exec("passby", args[1:]...), args[0])
}

func until(ts *testscript.TestScript, args []string) {
	want := regexp.MustCompile("(?m)" + args[0])
	for begun := time.Now(); ; time.Sleep(50*time.Millisecond + time.Since(begun)/10) { // each try costs a process
		out, _ := command(ts, args[1], args[2:]...).Output() // it may fail until then
		if want.Match(out) {
			return
		}
		if time.Since(begun) > patience {
			ts.Fatalf("no match in:\n%s", out)
		}
	}
}

func keep(ts *testscript.TestScript, args []string) {
	ts.Setenv(args[0], strings.TrimSpace(ts.ReadFile(append(args, "stdout")[1])))
}

func capture(ts *testscript.TestScript, args []string) {
	match := regexp.MustCompile(args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("no match")
	}
	ts.Setenv(args[0], match[1])
}

// field follows paths such as neighbors.0.id. The step # is a list's length.
func field(ts *testscript.TestScript, args []string) {
	for ; len(args) > 0; args = args[2:] {
		value := json.RawMessage(ts.ReadFile("stdout"))
		for step := range strings.SplitSeq(args[0], ".") {
			value = descend(ts, value, step)
		}
		if got := strings.Trim(string(value), `"`); got != args[1] {
			ts.Fatalf("%s is %q, not %q", args[0], got, args[1])
		}
	}
}

// descend takes one step of a path.
func descend(ts *testscript.TestScript, value json.RawMessage, step string) json.RawMessage {
	index, err := strconv.Atoi(step)
	if err != nil && step != "#" {
		var object map[string]json.RawMessage
		ts.Check(json.Unmarshal(value, &object))
		return object[step]
	}
	var list []json.RawMessage
	ts.Check(json.Unmarshal(value, &list))
	if list == nil || step != "#" && index >= len(list) {
		ts.Fatalf("%s: no such list or item in %s", step, value)
	}
	if step == "#" {
		return json.RawMessage(strconv.Itoa(len(list)))
	}
	return list[index]
}

func noise(ts *testscript.TestScript, args []string) {
	size, err := strconv.Atoi(args[1])
	ts.Check(err)
	seed, content := fnv.New64(), make([]byte, size)
	fmt.Fprint(seed, args)
	random := rand.New(rand.NewPCG(seed.Sum64(), 0))
	for i := range content {
		content[i] = byte(random.Uint32())
	}
	path := ts.MkAbs(args[0])
	ts.Check(os.MkdirAll(filepath.Dir(path), 0o777))
	ts.Check(os.WriteFile(path, content, 0o666))
}

func mode(ts *testscript.TestScript, args []string) {
	info, err := os.Stat(ts.MkAbs(args[0]))
	ts.Check(err)
	if fmt.Sprintf("%o", info.Mode().Perm()) != args[1] {
		ts.Fatalf("the mode is %o", info.Mode().Perm())
	}
}

func damage(ts *testscript.TestScript, args []string) {
	var largest []byte
	var where string
	ts.Check(filepath.WalkDir(filepath.Join(ts.MkAbs(args[0]), "store"), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		if len(content) > len(largest) {
			largest, where = content, path
		}
		return err
	}))
	largest[len(largest)/2] ^= 1
	ts.Check(os.WriteFile(where, largest, 0o600))
}
