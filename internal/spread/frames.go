package spread

import (
	"context"
	"errors"
)

func newFrames(context.Context, *run) (engine, error) {
	return nil, errors.New("the frame engine is not built yet")
}
