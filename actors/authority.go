package actors

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/messages"
)

// An Authority is a key whose word on publishers this Node takes.
type Authority struct {
	Key        messages.PublicKey `json:"key"`
	Own        bool               `json:"own"` // it is this Node's
	Publishers []Publisher        `json:"publishers"`
}

// A Publisher is an authority's newest statement on one key.
type Publisher struct {
	Key     messages.PublicKey `json:"key"`
	Name    string             `json:"name"`
	Expires time.Time          `json:"expires,omitzero"`
	State   string             `json:"state"` // certified, expired or revoked
}

// Trust takes an authority's word on publishers from now on, and carries its
// statements to other nodes. Collect follows the publishers that it certifies.
// Nothing more is accepted from one that it revokes, even by ticket.
func (n *Node) Trust(ctx context.Context, authority messages.PublicKey) error {
	return n.change(ctx, trustAuthority{newDone(), authority})
}

// Distrust undoes Trust.
func (n *Node) Distrust(ctx context.Context, authority messages.PublicKey) error {
	return n.change(ctx, distrustAuthority{newDone(), authority})
}

// Authorities returns the trusted authorities and what they have said.
func (n *Node) Authorities(ctx context.Context) ([]Authority, error) {
	trusted, err := askCatalog(ctx, n, listAuthorities{newReply[[]catalog.Subscription]()})
	if err != nil {
		return nil, err
	}
	all := []Authority{}
	for _, ch := range trusted {
		statements, err := readStatements(n.store, ch.Ticket.Channel().Tag())
		if err != nil {
			return nil, err
		}
		a := Authority{Key: ch.Ticket.Publisher, Own: ch.Own, Publishers: []Publisher{}}
		for _, s := range statements {
			p := Publisher{s.Publisher, s.Name, withinJSON(s.Expires), "certified"}
			if s.Revoked {
				p.State = "revoked"
			} else if !s.Valid(n.now()) {
				p.State = "expired"
			}
			a.Publishers = append(a.Publishers, p)
		}
		slices.SortStableFunc(a.Publishers, func(x, y Publisher) int { return cmp.Compare(x.Name, y.Name) })
		all = append(all, a)
	}
	return all, nil
}

// Certify makes this Node an authority that vouches for a publisher. Nodes that Collect use the given
// name for that publisher's subfolder. validFor 0 means that the statement never expires.
func (n *Node) Certify(ctx context.Context, publisher messages.PublicKey, name string, validFor time.Duration) error {
	if err := trust.CheckName(name); err != nil {
		return err
	}
	if validFor < 0 {
		return fmt.Errorf("a certificate cannot be valid for %s", validFor)
	}
	return n.state(ctx, func(now time.Time, said []trust.Statement) (trust.Statement, error) {
		s := trust.Statement{Publisher: publisher, Name: name}
		if validFor > 0 {
			s.Expires = now.Add(validFor)
		}
		for _, other := range said {
			if other.Publisher != publisher && !other.Revoked && strings.EqualFold(other.Name, name) {
				return s, fmt.Errorf("%s is already called %q; pick another name, or revoke that key first", other.Publisher, other.Name)
			}
		}
		return s, nil
	})
}

// Revoke withdraws this Node's certificate of a publisher, given by name or key.
func (n *Node) Revoke(ctx context.Context, publisher string) error {
	key, keyErr := messages.ParsePublicKey(publisher)
	return n.state(ctx, func(_ time.Time, said []trust.Statement) (trust.Statement, error) {
		for _, s := range said {
			if keyErr == nil && s.Publisher == key || s.Name == publisher && !s.Revoked {
				s.Revoked = true
				return s, nil
			}
		}
		return trust.Statement{}, fmt.Errorf("publisher %q: %w among those certified here; "+advice.ListPublishers, publisher, ErrNotFound)
	})
}

// state signs the statement that decide makes, given this authority's earlier ones.
func (n *Node) state(ctx context.Context, decide func(time.Time, []trust.Statement) (trust.Statement, error)) error {
	key, err := n.PublicKey()
	if err != nil {
		return err
	}
	empty, _, err := n.store.Import(bytes.NewReader(nil), 0, messages.MinChunkSize)
	if err != nil {
		return err
	}
	ticket := trust.Ticket(key)
	next := func() (*messages.Certificate, error) {
		said, err := readStatements(n.store, ticket.Channel().Tag())
		if err != nil {
			return nil, err
		}
		s, err := decide(n.now(), said)
		cert := &messages.Certificate{Path: s.Publisher.String(), Modified: n.now(), Deleted: s.Revoked, Details: s.Details()}
		if !s.Revoked {
			cert.Content = empty
		}
		return cert, err
	}
	if _, err := next(); err != nil { // check first, so that a refused statement does not make this node an authority
		return err
	}
	_, err = n.publishing(ctx, ticket.Name, func(context.Context, messages.Ticket) error {
		n.stating.Lock()
		defer n.stating.Unlock()
		cert, err := next()
		if err != nil {
			return err
		}
		return n.publisher.State(ticket, cert)
	})
	return err
}

// ExportTrust returns the statements of the trusted authorities as text. With
// ImportTrust it carries them from an authority that never goes on the air.
func (n *Node) ExportTrust(ctx context.Context) ([]byte, error) {
	trusted, err := askCatalog(ctx, n, listAuthorities{newReply[[]catalog.Subscription]()})
	if err != nil {
		return nil, err
	}
	var all []trust.Signed
	for _, ch := range trusted {
		for f, err := range n.store.Files(ch.Ticket.Channel().Tag()) {
			if err != nil {
				return nil, err
			}
			all = append(all, trust.Signed{Authority: ch.Ticket.Publisher, Certificate: f.Latest})
		}
	}
	if len(all) == 0 {
		return nil, fmt.Errorf("statements to export: %w; "+advice.Certify, ErrNotFound)
	}
	return trust.Encode(all), nil
}

// ImportTrust takes in what ExportTrust returned, and says how many statements
// were new. Each authority in it must be trusted already.
func (n *Node) ImportTrust(ctx context.Context, text []byte) (int, error) {
	all, err := trust.Decode(text)
	if err != nil {
		return 0, err
	}
	stored, err := askCatalog(ctx, n, importStatements{newReply[int](), all})
	return stored, cmp.Or(err, n.store.Flush())
}
