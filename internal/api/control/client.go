package control

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"path/filepath"
	"syscall"
	"time"
)

// backlogPoll is how often a socket is tried again whose queue of connections is full.
const backlogPoll = 20 * time.Millisecond

// A Client is a Node in another process. Its errors wrap actors.ErrClosed once that
// process has stopped, and ErrFrozen once it no longer answers.
type Client struct {
	http http.Client
	home string
	life context.Context // ends, and with it every request, on Close or when the node is frozen
	end  context.CancelCauseFunc
}

// Dial reaches the node that runs on home, or returns ErrNoNode. It takes no
// lock and makes nothing in the home.
func Dial(ctx context.Context, home string) (*Client, error) {
	conn, err := dialSocket(ctx, home)
	_, triedSocket := errors.AsType[*net.OpError](err)
	switch {
	case err == nil:
		_ = conn.Close() // nothing was sent
		return newClient(home), nil
	case errors.Is(err, syscall.EAGAIN): // a node listens, but is not accepting just now
		return newClient(home), nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, fs.ErrPermission) && triedSocket:
		return nil, fmt.Errorf("the home %s is another user's: %w; run passby as that user, or choose another --home", home, err)
	case triedSocket:
		return nil, ErrNoNode
	}
	return nil, fmt.Errorf("cannot reach the control socket: %w", err)
}

func dialSocket(ctx context.Context, home string) (conn net.Conn, err error) {
	err = atSocket(filepath.Join(home, folderName), func(path string) (err error) {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", path)
		return err
	})
	return conn, err
}

func newClient(home string) *Client {
	c := &Client{home: home}
	c.life, c.end = context.WithCancelCause(context.Background())
	c.http.Transport = &http.Transport{DialContext: c.dial}
	go func() {
		// Any answer will do, and the list of actors takes no work.
		awaitSilence(c.life, func() { _, _ = get[nothing](c.life, c, "actors") })
		c.end(Frozen(home))
	}()
	return c
}

func (c *Client) dial(context.Context, string, string) (net.Conn, error) {
	for {
		conn, err := dialSocket(c.life, c.home)
		if !errors.Is(err, syscall.EAGAIN) {
			return conn, err
		}
		time.Sleep(backlogPoll)
	}
}

// Err returns an error that wraps ErrFrozen if the Client has given up on its node, and else nil.
func (c *Client) Err() error {
	if err := context.Cause(c.life); errors.Is(err, ErrFrozen) {
		return err
	}
	return nil
}

// Close implements Node.
func (c *Client) Close() error {
	c.end(errStopped)
	c.http.CloseIdleConnections()
	return nil
}

// request sends in as JSON, and passes an answer with status 200 to use. If use cannot read
// the answer it returns errStopped, which request replaces with the cause.
func request[In any](ctx context.Context, c *Client, method, route string, in In, use func(*http.Response) error) error {
	watched, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(c.life, cancel)()
	err := exchange(watched, c, method, route, in, use)
	if errors.Is(err, errStopped) {
		return cmp.Or(ctx.Err(), c.Err(), err)
	}
	return err
}

func exchange[In any](ctx context.Context, c *Client, method, route string, in In, use func(*http.Response) error) error {
	var body io.Reader
	switch in := any(in).(type) {
	case nothing:
	case verbatim:
		body = bytes.NewReader(in)
	default:
		text, err := json.Marshal(in)
		if err != nil {
			return err
		}
		body = bytes.NewReader(text)
	}
	r, err := http.NewRequestWithContext(ctx, method, "http://passby/v1/"+route, body)
	if err != nil {
		return err
	}
	r.Header.Set("User-Agent", userAgent)
	r.Header.Set("TE", "trailers")
	response, err := c.http.Do(r)
	if err != nil {
		return errStopped
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode == http.StatusOK {
		return use(response)
	}
	var p problem
	if json.NewDecoder(response.Body).Decode(&p) != nil || p.Text == "" {
		return fmt.Errorf("the node answers %q; if passby was upgraded, restart the node", response.Status)
	}
	return &p
}

// A bodyReader turns a failed read into errStopped, so that a copy can tell it from a failed write.
type bodyReader struct{ body io.Reader }

func (r bodyReader) Read(p []byte) (int, error) {
	n, err := r.body.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = errStopped
	}
	return n, err
}

// call sends a request whose answer is one JSON value.
func call[Out, In any](ctx context.Context, c *Client, method, route string, in In) (out Out, err error) {
	err = request(ctx, c, method, route, in, func(response *http.Response) error {
		text, err := io.ReadAll(response.Body)
		if err != nil {
			return errStopped
		}
		return json.Unmarshal(text, &out)
	})
	return out, err
}

// postWithProgress sends a request for long work, whose progress comes before its result.
func postWithProgress[Out, In any](ctx context.Context, c *Client, route string, in In, progress func(int, int64)) (out Out, err error) {
	err = request(ctx, c, http.MethodPost, route, in, func(response *http.Response) error {
		var line workLine[Out]
		for lines := json.NewDecoder(response.Body); line.Result == nil; {
			if lines.Decode(&line) != nil {
				return errStopped
			}
			if line.Problem != nil {
				return (*problem)(line.Problem)
			}
			if progress != nil {
				progress(line.Files, line.Bytes)
			}
		}
		out = *line.Result
		return nil
	})
	return out, err
}

func get[Out any](ctx context.Context, c *Client, route string) (Out, error) {
	return call[Out](ctx, c, http.MethodGet, route, nothing{})
}

func post[In any](ctx context.Context, c *Client, route string, in In) error {
	_, err := call[nothing](ctx, c, http.MethodPost, route, in)
	return err
}
