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
)

// A Client is a Node in another process. Once that has stopped, its errors wrap
// actors.ErrClosed.
type Client struct{ http http.Client }

// Dial reaches the node that runs on home, or returns ErrNoNode. It takes no
// lock and makes nothing in the home.
func Dial(ctx context.Context, home string) (*Client, error) {
	dial := func(ctx context.Context, _, _ string) (conn net.Conn, err error) {
		err = atSocket(filepath.Join(home, folderName), func(path string) (err error) {
			conn, err = new(net.Dialer).DialContext(ctx, "unix", path)
			return err
		})
		return conn, err
	}
	conn, err := dial(ctx, "", "")
	_, triedSocket := errors.AsType[*net.OpError](err)
	switch {
	case err == nil:
		return &Client{http.Client{Transport: &http.Transport{DialContext: dial}}}, conn.Close()
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, fs.ErrPermission) && triedSocket:
		return nil, fmt.Errorf("the home %s is another user's: %w; run passby as that user, or choose another --home", home, err)
	case triedSocket:
		return nil, ErrNoNode
	}
	return nil, fmt.Errorf("cannot reach the control socket: %w", err)
}

// Close implements Node.
func (c *Client) Close() error {
	c.http.CloseIdleConnections()
	return nil
}

// request sends in as JSON, and hands a good answer to use.
func request[In any](ctx context.Context, c *Client, method, route string, in In, use func(*http.Response) error) error {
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
	response, err := c.http.Do(r)
	if err != nil {
		return broken(ctx)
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

// broken says why a connection ended early.
func broken(ctx context.Context) error { return cmp.Or(ctx.Err(), error(errStopped)) }

// call is request for an answer of one JSON value.
func call[Out, In any](ctx context.Context, c *Client, method, route string, in In) (out Out, err error) {
	err = request(ctx, c, method, route, in, func(response *http.Response) error {
		text, err := io.ReadAll(response.Body)
		if err != nil {
			return broken(ctx)
		}
		return json.Unmarshal(text, &out)
	})
	return out, err
}

// follow is request for long work, whose progress comes before its result.
func follow[Out, In any](ctx context.Context, c *Client, route string, in In, progress func(int, int64)) (out Out, err error) {
	err = request(ctx, c, http.MethodPost, route, in, func(response *http.Response) error {
		var line workLine[Out]
		for lines := json.NewDecoder(response.Body); line.Result == nil; {
			if lines.Decode(&line) != nil {
				return broken(ctx)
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

func order[In any](ctx context.Context, c *Client, route string, in In) error {
	_, err := call[nothing](ctx, c, http.MethodPost, route, in)
	return err
}
