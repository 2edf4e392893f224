package folder

import "github.com/passby-net/passby/messages"

// Target returns the absolute path where a version was exported, or "" if it has
// not been. It asks only the store, so it may run beside another Exporter of the folder.
func (e *Exporter) Target(c *messages.Certificate) (string, error) {
	held, err := e.ledger.entry(c.File())
	if err != nil || held.target == "" || held.Receipt.Record != c.Record() {
		return "", err
	}
	return e.absolute(held.target), nil
}
