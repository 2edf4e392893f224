package netif

import (
	"encoding/binary"
	"errors"
	"os"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"
)

// subscribe returns a channel that is signalled when the kernel announces a
// change of links or addresses, or nil if it may not be asked to.
func subscribe() (changed <-chan struct{}, stop func()) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, func() {}
	}
	file := os.NewFile(uintptr(fd), "netlink")
	stop = func() { _ = file.Close() } // nothing was written
	const groups = unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR
	if unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}) != nil {
		return nil, stop
	}
	signal := make(chan struct{}, 1)
	go func() {
		defer close(signal)
		for discard := make([]byte, 64); ; {
			if _, err := file.Read(discard); err != nil && !errors.Is(err, unix.ENOBUFS) { // an overflow is news too
				return
			}
			select {
			case signal <- struct{}{}:
			default:
			}
		}
	}()
	return signal, stop
}

// portIndexes returns the interfaces that have a master. It asks by netlink,
// since /sys may show another namespace's. If that fails, it returns none.
func portIndexes() map[int]bool {
	table, _ := syscall.NetlinkRIB(syscall.RTM_GETLINK, syscall.AF_UNSPEC)
	links, _ := syscall.ParseNetlinkMessage(table)
	ports := map[int]bool{}
	for _, link := range links {
		if link.Header.Type != syscall.RTM_NEWLINK || len(link.Data) < syscall.SizeofIfInfomsg {
			continue
		}
		attributes, _ := syscall.ParseNetlinkRouteAttr(&link)
		index := int(binary.NativeEndian.Uint32(link.Data[4:]))
		ports[index] = slices.ContainsFunc(attributes, func(a syscall.NetlinkRouteAttr) bool { return a.Attr.Type == syscall.IFLA_MASTER })
	}
	return ports
}
