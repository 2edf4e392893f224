// Package drivers turns specs into radios. It is the only package that knows
// every driver, so that the actors know none.
package drivers

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/link/faultspec"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/fault"
	"github.com/passby-net/passby/radio/kiss"
	"github.com/passby-net/passby/radio/private"
	"github.com/passby-net/passby/radio/tcp"
	"github.com/passby-net/passby/radio/udp"
)

// Check reports a mistake in the syntax of the specs. It looks at no interface.
func Check(specs []string, faultSpec string) error {
	_, _, err := parse(specs, faultSpec)
	return err
}

// Open opens all the radios or none. They are not yet started. A spec may give
// several, of which some are on standby. network is nil unless the network is private.
// Faults without a seed get a random seed, or else all nodes would lose the same frames.
func Open(specs []string, faultSpec string, network *private.Network) ([]radio.Radio, error) {
	parsed, faults, err := parse(specs, faultSpec)
	if err != nil {
		return nil, err
	}
	o := opener{specs: parsed, faults: faults.Spec, isFaulty: faults.Spec != fault.Spec{}, network: network}
	if !faults.HasSeed {
		o.faults.Seed = rand.Uint64()
	}
	for _, spec := range parsed {
		if err := o.open(spec); err != nil {
			for _, r := range o.opened {
				err = errors.Join(err, r.Close())
			}
			return nil, err
		}
	}
	return o.radios, nil
}

type opener struct {
	specs    []radio.Spec
	faults   fault.Spec
	isFaulty bool
	network  *private.Network

	opened []radio.Radio // as their drivers made them
	radios []radio.Radio // as the node gets them
}

func (o *opener) open(spec radio.Spec) (err error) {
	var r radio.Radio
	switch spec.Kind {
	case radio.UDP, radio.UDP6, radio.Ether:
		return o.follow(spec)
	case radio.TCP, radio.TCPListen:
		r, err = tcp.Open(spec)
	case radio.KISS:
		r, err = kiss.Open(spec)
	}
	if err != nil {
		return err
	}
	o.opened = append(o.opened, r)
	return o.add(r)
}

// add puts faults nearest to the air, so that a private radio suffers them too.
func (o *opener) add(r radio.Radio) (err error) {
	if o.isFaulty {
		r = fault.Wrap(r, o.faults, radio.WallClock{})
		o.faults.Seed += 1 << 32 // clear of the small seeds that other nodes are given
	}
	if o.network != nil {
		r, err = o.network.Wrap(r)
	}
	o.radios = append(o.radios, r)
	return err
}

func (o *opener) follow(spec radio.Spec) error {
	f, err := newFollower(spec, func(name string) bool {
		return holds(o.specs, radio.Spec{Kind: radio.UDP, Interface: name}) || holds(o.specs, radio.Spec{Kind: radio.UDP6, Interface: name})
	})
	if err != nil {
		return fmt.Errorf("radio %s: %w", spec.Name(), err)
	}
	for _, s := range f.slots {
		o.opened = append(o.opened, s)
	}
	if err := f.begin(); err != nil {
		return err
	}
	for _, s := range f.slots {
		if err := o.add(s); err != nil {
			return err
		}
		if last := len(o.radios) - 1; s.spec.Kind == radio.UDP6 {
			six := newStandby(o.radios[last], s.subnet)
			o.radios[last] = six
			if spec.Kind == radio.UDP { // the slot before is its IPv4 twin
				o.radios[last-1] = caller{o.radios[last-1], six}
			}
		}
	}
	return nil
}

func parse(texts []string, faultSpec string) ([]radio.Spec, faultspec.Spec, error) {
	if len(texts) == 0 {
		return nil, faultspec.Spec{}, errors.New("no radio is named: " + advice.NameRadio)
	}
	var specs []radio.Spec
	for _, text := range texts {
		spec, err := radio.ParseSpec(text)
		if err == nil && holds(specs, spec) {
			err = fmt.Errorf("radio %s is named twice: keep one", spec.Name())
		}
		if err != nil {
			return nil, faultspec.Spec{}, err
		}
		specs = append(specs, spec)
	}
	faults, err := faultspec.Parse(faultSpec)
	return specs, faults, err
}

// holds reports whether one of specs is the same radio as spec, options aside.
func holds(specs []radio.Spec, spec radio.Spec) bool {
	name := func(s radio.Spec) string {
		if s.Port == udp.DefaultPort {
			s.Port = 0
		}
		return s.Name()
	}
	return slices.ContainsFunc(specs, func(other radio.Spec) bool { return name(other) == name(spec) })
}
