package control

import (
	"context"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/advice"
)

// These methods put the command line's advice into results that hold a message, so that
// --json, the API and the page all give it. Errors get it where they are printed or sent.

// Status implements Node.
func (l *Local) Status(ctx context.Context) (actors.Status, error) {
	status, err := l.Node.Status(ctx)
	for radio, why := range status.Down {
		status.Down[radio] = advice.ForCommandLine(why)
	}
	return status, err
}

// Channels implements Node.
func (l *Local) Channels(ctx context.Context) ([]actors.Channel, error) {
	channels, err := l.Node.Channels(ctx)
	for i := range channels {
		channels[i].Trouble = advice.ForCommandLine(channels[i].Trouble)
	}
	return channels, err
}

// Publish implements Node.
func (l *Local) Publish(ctx context.Context, channel, path string, o actors.PublishOptions) (actors.Published, error) {
	done, err := l.Node.Publish(ctx, channel, path, o)
	for i := range done.Failed {
		done.Failed[i].Reason = advice.ForCommandLine(done.Failed[i].Reason)
	}
	return done, err
}
