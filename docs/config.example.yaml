# Settings of passby. The file is config.yaml in the home.
#
# Each key is shown with its default: remove the # before it to change it. A
# PASSBY_* variable or a flag wins over this file. "passby config" checks it, and
# "passby run" reads it again on SIGHUP. Sizes and times take units: 2GB, 100ms.

# A radio, such as udp or udp:wlan0,mtu=1200; may be repeated.
#radio:
#  - udp

# Faults to put on every radio, such as loss=0.3,delay=20ms,seed=7.
#fault: ""

# A file that holds the key of a private network.
#network_key_file: ""

# Time between beacons when alone or when something changed.
#beacon_interval: 100ms

# Gaps that a beacon lists (RLTP's K).
#beacon_gaps: 10

# Gaps that ride on a block (RLTP's M).
#block_gaps: 5

# How needs are written: auto, range or bits.
#needs_form: auto

# Which chunk is sent next: pacs, random or sequential.
#strategy: pacs

# Send Reed-Solomon repair blocks; --repair=false resends lost blocks instead.
#repair: true

# How blocks are addressed: auto, broadcast or unicast.
#way: auto

# Neighbors kept for each radio.
#max_neighbors: 1024

# Channels that may be published or followed.
#max_channels: 20000

# Files that one channel may have, counting deleted ones.
#max_files: 2000000

# Chunk size of published files; 0 picks 128KiB, or more for huge files.
#chunk_size: 0

# How long superseded data is kept.
#reclaim_after: 10m

# Room for channels that neighbors ask for; 0 carries none.
#carry: 0

# The most file data that the store holds; 0 for no limit.
#quota: 0

# Serve one neighbor at a time, each for at most this long; 0 serves all at once.
#pairwise: 0s

# How a group passes its portions on: coded, per-peer or per-packet.
#distribution: coded

# With pairwise, a neighbor learns of new chunks only this often; 0 is at once.
#resync: 0s

# Answer each frame heard with one frame, as RLTP does; slow, and for comparison.
#lock_step: false

# Address to serve the page, API and feeds on; a bare port or :PORT means loopback.
#http: ""

# Further host names that the server answers to, with commas between.
#http_names: ""

# The largest file that may be uploaded over HTTP.
#max_upload: 1GiB

# Serve Go's profiles at /debug/pprof/ on the HTTP address.
#pprof: false

# A command to run for each file that is whole; names come in its environment.
#hook: ""

# How long one run of the hook may take.
#hook_timeout: 10m

# Time between refreshes of mirrored feeds.
#feed_interval: 1h

# The least that is logged: debug, info, warn or error.
#log_level: info

# How the log is written: text or json.
#log_format: text
