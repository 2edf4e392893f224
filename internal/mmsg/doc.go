// Package mmsg moves many frames with one of Linux's system calls, for the radios on sockets.
package mmsg
