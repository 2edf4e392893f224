radio:
  - udp:lo:7447,mtu=250
beacon_interval: 2s
quota: 1GB
