package hook

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/mattn/go-shellwords"

	"github.com/passby-net/passby/actors"
)

const (
	// keptOutput is how much of the end of a run's output is logged.
	keptOutput = 1024
	// lingerTime is how long a process that the command left in the background may keep its pipes open.
	lingerTime = time.Second
)

// A Command is a program and its arguments. They are the operator's alone: what
// a publisher names comes only in the environment, where it cannot pass for an option.
type Command []string

// Parse splits text into words as a shell would, but expands nothing, and finds the program.
func Parse(text string) (Command, error) {
	var parser shellwords.Parser
	words, err := parser.Parse(text)
	switch {
	case err != nil:
		return nil, fmt.Errorf("hook: %q has an open quote or a bare bracket; put each such argument in single quotes", text)
	case parser.Position >= 0:
		return nil, fmt.Errorf("hook: %q needs a shell for its ; & | < or >, and none is used; put it in a script, and name that", text)
	case len(words) == 0:
		return nil, errors.New("hook: no program is named")
	}
	if words[0], err = exec.LookPath(words[0]); err != nil {
		return nil, fmt.Errorf("hook: %w; name a program on PATH, or an executable file by its full path", err)
	}
	return words, nil
}

func environment(home string, ch *actors.Channel, f actors.File) []string {
	return append(os.Environ(),
		"PASSBY_HOME="+home,
		"PASSBY_CHANNEL="+f.Channel,
		"PASSBY_TICKET="+ch.Ticket.String(),
		"PASSBY_OWN="+strconv.FormatBool(ch.Own),
		"PASSBY_PATH="+f.Path,
		"PASSBY_VERSION="+strconv.FormatUint(f.Version, 10),
		"PASSBY_SIZE="+strconv.FormatInt(f.Size, 10),
		"PASSBY_FILE="+f.Exported,
	)
}

func (c Command) run(ctx context.Context, timeout time.Duration, env []string, content io.Reader) (output string, err error) {
	ctx, stop := context.WithTimeoutCause(ctx, timeout, fmt.Errorf("it took longer than hook_timeout, %s, and was killed", timeout))
	defer stop()
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	var out tail
	cmd := exec.CommandContext(ctx, c[0], c[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = env, &out, &out, lingerTime
	killWithChildren(cmd)
	cmd.Stdin = wholeInput{content, func(err error) {
		abort(fmt.Errorf("the file cannot be read to its end, so the hook was killed: %w", err))
		_ = cmd.Cancel() // at once, since its input is closed next; it may have ended already
	}}
	err = cmd.Run()
	switch {
	case errors.Is(err, exec.ErrWaitDelay): // it succeeded, and left something running
		err = nil
	case err != nil && ctx.Err() != nil:
		err = context.Cause(ctx)
	}
	return strings.TrimSpace(string(out)), err
}

// A wholeInput calls fail when a read fails, so that a command never takes a part of a file for all of it.
type wholeInput struct {
	content io.Reader
	fail    func(error)
}

func (in wholeInput) Read(p []byte) (int, error) {
	n, err := in.content.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		in.fail(err)
	}
	return n, err
}

// A tail keeps the last of what is written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	*t = append(*t, p...)
	*t = (*t)[max(len(*t)-keptOutput, 0):]
	return len(p), nil
}
