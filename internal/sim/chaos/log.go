package chaos

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
)

// A logReader reads the nodes' logs. Any crash that was not injected is a failure.
type logReader struct {
	scene *scene
	attrs []slog.Attr
}

func (l logReader) Enabled(_ context.Context, level slog.Level) bool {
	return level >= slog.LevelError || level >= slog.LevelWarn && l.scene.story != nil
}

func (l logReader) Handle(_ context.Context, record slog.Record) error {
	said := map[string]string{}
	record.Attrs(func(a slog.Attr) bool {
		said[a.Key] = fmt.Sprint(a.Value)
		return true
	})
	switch {
	case record.Level < slog.LevelError:
		l.scene.tell("a node warns: %s %v %v", record.Message, l.attrs, said)
	case !strings.HasPrefix(said["panic"], "sabotaged"):
		l.scene.fail("%s: %s: %s\n%s", record.Message, said["actor"], said["panic"], said["stack"])
	case !strings.Contains(said["stack"], "goroutine"):
		l.scene.fail("a crash was logged without its stack")
	}
	return nil
}

func (l logReader) WithAttrs(attrs []slog.Attr) slog.Handler {
	return logReader{l.scene, append(attrs, l.attrs...)}
}

func (l logReader) WithGroup(string) slog.Handler { return l }
