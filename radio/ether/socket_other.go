//go:build !linux

package ether

import (
	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio"
)

func open(radio.Info, netif.Interface) (radio.Radio, error) { return nil, netif.CheckRaw() }
