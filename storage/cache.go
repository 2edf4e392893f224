package storage

import "github.com/cockroachdb/pebble/v2"

// A database is pebble with a block cache of a fixed size. Pebble charges its
// memtables to the cache, so while those are small, blocks would creep into
// their share, and a quiet node's memory would grow for hours.
type database struct {
	*pebble.DB
	cache     *pebble.Cache
	unreserve func()
}

func openDatabase(dir string, o *pebble.Options) (*database, error) {
	o.Cache = pebble.NewCache(2*memtableSize + blockCacheSize)
	defer o.Cache.Unref() // an open database holds it too
	db, err := pebble.Open(dir, o)
	if err != nil {
		return nil, err
	}
	d := &database{DB: db, cache: o.Cache, unreserve: func() {}}
	d.reserve()
	return d, nil
}

// reserve keeps blocks out of what the memtables do not take now. They change size only at a flush.
func (d *database) reserve() {
	m, earlier := d.Metrics().MemTable, d.unreserve
	d.unreserve = d.cache.Reserve(max(2*memtableSize-int(m.Size+m.ZombieSize), 0))
	earlier()
}
