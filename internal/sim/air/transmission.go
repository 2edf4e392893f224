package air

import "time"

// A transmission is one try of a station's in a Space. With a Standard, a unicast
// has two parts: the frames, and the receiver's acknowledgement.
type transmission struct {
	rate    rate
	reached []reception

	minstrel  *minstrel // that picked the rate; nil if the rate is fixed
	rateIndex int
	ackTime   time.Duration // 0 if it is part of the overhead
	awaitsAck bool          // the frames have ended
	acker     *station      // that heard some of them
	heard     int
}

// A reception is a transmission at one station.
type reception struct {
	at      *station
	clashes int // there, before this frame began
	cut     bool
	sinr    float64
}

// begin starts one try of the frames at the head of a station's queue.
func (s *Space) begin(st *station, now time.Duration) {
	st.expire(now)
	if st.isEmpty() {
		return
	}
	isSample := s.pickRate(st, now)
	tx, most := &st.tx, s.model.Aggregate
	if isSample {
		most = 1
	}
	took := st.pick(now, most, tx.rate, tx.ackTime)
	st.sending = true
	tx.reached = s.emit(st, now, now+took, now+took+tx.ackTime, tx.reached[:0])
	s.clock.AfterFunc(took, st.onEnd)
}

func (s *Space) pickRate(st *station, now time.Duration) (isSample bool) {
	tx, hop := &st.tx, st.hop()
	*tx = transmission{reached: tx.reached}
	switch {
	case s.model.Standard == "":
		tx.rate = s.model.fixedRate(hop)
		return false
	case hop == Everyone:
		tx.rate = basicRate(s.model.BroadcastMbit)
		return false
	case st.minstrels == nil:
		st.minstrels = map[int]*minstrel{}
	}
	rates := s.model.Standard.rates()
	if st.minstrels[hop] == nil {
		st.minstrels[hop] = newMinstrel(len(rates), now)
	}
	tx.minstrel = st.minstrels[hop]
	tx.rateIndex, isSample = tx.minstrel.pick(upTo(rates, s.model.UnicastMbit), st.failures, now, s.random)
	tx.rate = rates[tx.rateIndex]
	ack, size := tx.rate.ackRate(), ackBytes
	if s.model.Aggregate > 1 {
		size = blockAckSize
	}
	tx.ackTime = sifs + ack.preamble + bitsTime(size, ack.mbit)
	return isSample
}

// emit puts a signal on the air until end, and adds to reached the stations that
// sense it. They stay silent until reserved.
func (s *Space) emit(st *station, now, end, reserved time.Duration, reached []reception) []reception {
	if st.quietAt > now {
		st.clashes++
	}
	st.antenna.send(end)
	s.occupy(st, now, reserved)
	for _, l := range st.listeners {
		if s.Loss != nil && s.accessPoint == nil && s.Loss(st.number, l.number) >= 1 {
			continue
		}
		if s.model.Standard != "" {
			power := s.power(st, l, now)
			l.antenna.arrive(signal{st, power, end}, now)
			if power < detectable {
				continue
			}
		}
		reached = append(reached, reception{at: l, clashes: l.clashes})
		if l.quietAt > now {
			l.clashes++
		}
		s.occupy(l, now, reserved)
	}
	return reached
}

func (s *Space) power(from, to *station, now time.Duration) float64 {
	mean := s.model.meanPower(s.Distance(from.number, to.number))
	switch s.model.Fading {
	case Nakagami:
		return mean * nakagamiGain(s.random)
	case Rayleigh:
		pair := uint64(min(from.number, to.number))<<32 ^ uint64(max(from.number, to.number))
		return mean * rayleighGain(s.seed, pair, now)
	}
	return mean
}

// end finishes a part of a transmission. After the last, it gives the air to those that waited.
func (s *Space) end(st *station) {
	tx, now, acked := &st.tx, s.clock.Elapsed(), true
	if tx.awaitsAck {
		acked = s.endAck(st)
	} else {
		s.endFrames(st, now)
		if tx.ackTime > 0 {
			s.beginAck(st, now)
			return
		}
	}
	st.sent(st.settle(acked))
	s.pass(st, now)
	st.sending = false
	reached := tx.reached
	tx.reached = tx.reached[:0]
	s.offerAir(st, reached, now)
}

// endFrames draws who has heard each frame.
func (s *Space) endFrames(st *station, now time.Duration) {
	tx, hop := &st.tx, st.hop()
	s.finish(st, tx.reached)
	s.hearers = s.hearers[:0]
	tx.heard = st.hear(func(f *Frame) bool {
		if st.relays {
			s.marks++
			for _, l := range s.stations[f.From].listeners {
				l.mark = s.marks
			}
		}
		s.hearers = s.hearers[:0]
		for i := range tx.reached {
			if r := &tx.reached[i]; (hop == Everyone || hop == r.at.number) && s.receives(st, r, f, now) {
				s.hearers, tx.acker = append(s.hearers, r.at.number), r.at
			}
		}
		return len(s.hearers) > 0
	})
}

// finish cuts the receptions that other transmissions have spoiled.
func (s *Space) finish(from *station, reached []reception) {
	for i := range reached {
		r := &reached[i]
		isClear := !s.Collisions || r.at.clashes == r.clashes
		if s.model.Standard != "" {
			r.sinr, isClear = r.at.antenna.finish(from)
		}
		r.cut = r.cut || !isClear
	}
}

func (s *Space) receives(st *station, r *reception, f *Frame, now time.Duration) bool {
	to := r.at.number
	switch {
	case r.cut || st.relays && r.at.mark != s.marks:
		return false
	case s.model.Standard != "" && !s.decodes(st.tx.rate, r.sinr, f.Size):
		return false
	case s.Loss != nil && s.outages.loses(link{int32(st.number), int32(to)}, s.Loss(f.From, to), s.model.Burst, now, s.random):
		return false
	}
	return s.Lost == nil || !s.Lost(st.number, to)
}

func (s *Space) decodes(r rate, sinr float64, size int) bool {
	chance := r.success(sinr, size)
	return chance == 1 || s.random.Float64() < chance
}

// beginAck has the receiver answer if it heard anything. The sender waits either way.
func (s *Space) beginAck(st *station, now time.Duration) {
	tx := &st.tx
	tx.awaitsAck, tx.reached = true, tx.reached[:0]
	if tx.acker != nil {
		tx.reached = s.emit(tx.acker, now, now+tx.ackTime, now+tx.ackTime, tx.reached)
	}
	s.clock.AfterFunc(tx.ackTime, st.onEnd)
}

func (s *Space) endAck(st *station) (acked bool) {
	tx := &st.tx
	s.finish(tx.acker, tx.reached)
	for _, r := range tx.reached {
		if r.at == st {
			acked = !r.cut && s.decodes(tx.rate.ackRate(), r.sinr, ackBytes)
		}
	}
	if !acked {
		tx.heard = 0
	}
	tx.minstrel.record(tx.rateIndex, len(st.picked), tx.heard)
	return acked
}
