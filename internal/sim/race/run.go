package race

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/sim/world"
)

// A Result is how passby did in one race.
type Result struct {
	Took     time.Duration
	Finished bool    // every receiver has all its files
	Goodput  float64 // megabytes a second of whole, identical files at the slowest receiver
	Others   Others  // if the race has a Rival
}

// A publication is one flow's files, by path.
type publication struct {
	Flow
	channel string
	files   map[string][]byte
}

// Run races passby with its default settings.
func (r Race) Run(ctx context.Context, seed uint64) (Result, error) {
	s := r.NewScene(seed)
	result, err := s.RunNodes(ctx)
	return result, errors.Join(err, s.Close())
}

// RunNodes starts the nodes, publishes the files and runs the race, for at most
// 30 seconds. Before it, a test may change a host's Config, or watch the Channel.
func (s *Scene) RunNodes(ctx context.Context) (result Result, err error) {
	const limit, step = 30 * time.Second, 20 * time.Millisecond
	var published []publication
	for i, f := range s.Race.Flows {
		if i > 0 && s.Race.Twins {
			break
		}
		p, err := s.publish(ctx, f)
		if err != nil {
			return Result{}, err
		}
		published = append(published, p)
	}
	if s.Race.Twins {
		if err := s.copyToTwins(ctx); err != nil {
			return Result{}, err
		}
	}
	s.Run(time.Second + time.Duration(s.Rand.Int64N(int64(time.Second)))) // the start is not in step with any beacon
	s.Up()
	start, waiting := s.Elapsed(), s.Race.receivers()
	isDone := func() bool {
		for len(waiting) > 0 && s.hasAll(ctx, waiting[0]) {
			waiting = waiting[1:]
		}
		return len(waiting) == 0
	}
	switch {
	case s.Race.Rival != nil:
		result.Others = s.RunRival()
	case s.Race.Lasts > 0:
		s.Run(s.Race.Lasts)
	default:
		s.RunUntil(limit, step, isDone)
	}
	s.Channel.Loss = nil
	result.Took, result.Finished = s.Elapsed()-start, isDone()
	least := int64(math.MaxInt64)
	for _, host := range s.Race.receivers() {
		least = min(least, s.wholeBytes(ctx, host, published))
	}
	result.Goodput = megabytesPerSecond(least, result.Took)
	return result, ctx.Err()
}

// node returns a host, with its Node started.
func (s *Scene) node(number int) (*world.Host, error) {
	h := s.Hosts[number]
	if h.Node != nil {
		return h, nil
	}
	return h, h.Start()
}

func (s *Scene) publish(ctx context.Context, f Flow) (publication, error) {
	p := publication{f, fmt.Sprint("race", f.Source), map[string][]byte{}}
	source, err := s.node(f.Source)
	if err != nil {
		return p, err
	}
	for i := range s.Race.Files {
		path, data := fmt.Sprintf("f%06d.bin", i), s.RandomBytes(s.Race.Size)
		p.files[path] = data
		if _, err := source.Put(ctx, p.channel, path, bytes.NewReader(data), int64(len(data)), actors.Details{}); err != nil {
			return p, err
		}
	}
	ticket := world.Author{Key: source.Key, Channel: p.channel}.Ticket()
	for number := range s.Hosts {
		if number == f.Source || !s.Race.Chain && !s.Race.Twins && !slices.Contains(f.Receivers, number) {
			continue
		}
		h, err := s.node(number)
		if err == nil {
			err = h.Subscribe(ctx, ticket, actors.SubscribeOptions{})
		}
		if err != nil {
			return p, err
		}
	}
	return p, nil
}

// copyToTwins gives the other sources the first one's files, at close range.
func (s *Scene) copyToTwins(ctx context.Context) error {
	defer func() { s.Channel.Loss = nil }()
	first := s.Hosts[s.Race.Flows[0].Source]
	for _, f := range s.Race.Flows[1:] {
		twin := s.Hosts[f.Source]
		s.Channel.Loss = func(from, to *world.Host) float64 {
			if from == first && to == twin || from == twin && to == first {
				return 0
			}
			return 1
		}
		if _, ok := s.RunUntil(time.Minute, 100*time.Millisecond, func() bool { return s.holds(ctx, f.Source, s.Race.Files) }); !ok {
			return errors.New("a second holder did not get its copy")
		}
	}
	return nil
}

func (s *Scene) hasAll(ctx context.Context, host int) bool {
	files := 0
	for i, f := range s.Race.Flows {
		if slices.Contains(f.Receivers, host) && (i == 0 || !s.Race.Twins) {
			files += s.Race.Files
		}
	}
	return s.holds(ctx, host, files)
}

// holds reports whether a host has so many whole files from others.
func (s *Scene) holds(ctx context.Context, host, files int) bool {
	channels, err := s.Hosts[host].Channels(ctx)
	for _, c := range channels {
		if c.Ticket.Name != fmt.Sprint("race", host) {
			files -= c.WholeFiles
		}
	}
	return err == nil && files <= 0
}

// wholeBytes counts the bytes of the files that a host can read back as they were published.
func (s *Scene) wholeBytes(ctx context.Context, host int, published []publication) (sum int64) {
	for _, p := range published {
		for i := 0; i < s.Race.Files && slices.Contains(p.Receivers, host); i++ {
			path := fmt.Sprintf("f%06d.bin", i)
			file, err := s.Hosts[host].Open(ctx, p.channel, path)
			if err != nil {
				continue
			}
			if data, err := io.ReadAll(file); err == nil && bytes.Equal(data, p.files[path]) {
				sum += int64(len(data))
			}
		}
	}
	return sum
}
