// Package sockio makes sockets cheap for the radios that use them. It moves many
// frames with one of Linux's system calls, and lets a socket's reader sleep while
// a batch of frames forms, which saves a wake-up for each frame.
package sockio
