// Package params holds the parameters of the sender's law, each with its origin.
// docs/architecture.md states the law.
//
// None of them describes a channel: rates, losses, delays and queue depths are all measured.
// "Swept" means that the value was chosen on the random channels of tests/protocol.
package params

import "time"

// When to send: the queue.
const (
	// QueueDelay is the airtime that a sender keeps waiting at the bottleneck for one receiver. It is
	// three of 802.11's longest transmissions (5.5 ms), so that aggregates stay full on both legs through
	// an access point, and is the delay that RFC 8033 (PIE) aims at.
	QueueDelay = 15 * time.Millisecond
	// CrowdQueueDelay is the same for a crowd, whose reports are rarer. It is under half of the 100 ms
	// that RFC 6817 (LEDBAT) allows, since a round trip through an access point meets the queue twice.
	CrowdQueueDelay = 40 * time.Millisecond
	// JitterMargin is how many times the mean error of its reckoning a sender adds to that, up to
	// QueueDelay. TCP's timer allows as many deviations (RFC 6298).
	JitterMargin = 4
	// MaxAbsence bounds the scheduling delay that a sender on a busy machine makes up for with a longer queue,
	// of twice that. It keeps the queue within the 500 ms for which WiFi drivers keep a frame.
	MaxAbsence = 150 * time.Millisecond
	// MinQueue is the fewest frames kept waiting, and so the first burst to a new receiver. It is BBR's
	// least window, and the fewest frames that can be timed when one or two are lost.
	MinQueue = 4
	// LostReports is how many reports in a row may be lost before the window closes. It is TCP's
	// threshold for calling a packet lost (RFC 5681).
	LostReports = 3
	// WindowGrowth bounds the window to so many times what has been in flight, in case the first timings
	// mislead. It reaches any window within four round trips.
	WindowGrowth = 8
	// MinPatience is the shortest silence after which a sender stops. It outlasts a scan of another
	// channel by a WiFi card, or a fade at walking speed.
	MinPatience = 500 * time.Millisecond
	// ReportSlack is what a receiver may add to a round trip by gathering its needs and waiting its turn.
	// It is Linux's least delay of an acknowledgement.
	ReportSlack = 40 * time.Millisecond
	// Speakers is how many senders may broadcast at once. Two keep the air busy while one hands over, and
	// collide in one frame of nine under 802.11's least contention window of 16 slots.
	Speakers = 2
	// SliceTime is how long each keeps the floor: several times the queue that must drain when it stops.
	SliceTime = 4 * CrowdQueueDelay
	// CapSlack lets a sender with a stated rate make up for a late timer: a scheduler's tick at 250 Hz.
	CapSlack = 5 * time.Millisecond
)

// When to send: the estimates.
const (
	// SlowestRate, in bytes a second, is assumed for a lane until it is timed. It is 802.11's lowest rate.
	SlowestRate = 1_000_000 / 8
	// Headers is the bytes that go on the air with each frame: UDP 8, IPv4 20, LLC 8, and 802.11's 28.
	Headers = 64
	// CostHalfLife is the age at which a timing counts half. Minstrel picks a new rate as often.
	CostHalfLife = 100 * time.Millisecond
	// CostFrames is the fewest frames that a cost is averaged over, however old they are, unless a new
	// timing contradicts them. Swept.
	CostFrames = 32
	// CostChange is the factor by which a timing must differ to be a change of the link, and not noise.
	// Rates two steps apart in 802.11's tables differ by as much.
	CostChange = 2.0
	// Hurry is the factor by which a sender speeds up when its queue has run dry in two round trips, and by
	// which that step then grows. It is the gain at which BBR probes for bandwidth.
	Hurry = 1.25
	// CostLife is the age at which a neighbor's own cost gives way to that of all neighbors. A car covers
	// WiFi's range in about this time.
	CostLife = 2 * time.Second
	// BaseDelayLife is how long the least round trip is believed. It is three times BBR's, so that another
	// flow's standing queue is seldom taken for the path.
	BaseDelayLife = 30 * time.Second
	// DipEvery is how often a sender on a long path lets its queue run dry, to see whether the path is
	// really that long. Each dip idles the air for half a QueueDelay, which is under 1%.
	DipEvery = 2 * time.Second
	// MaxHold bounds how long an access point is believed to hold broadcasts for sleeping clients: ten
	// beacon intervals, the longest DTIM period in common use.
	MaxHold = 1024 * time.Millisecond
	// HeldFrames is the most broadcasts sent for each such hold: seven eighths of the 128 that Linux's
	// mac80211 keeps, which leaves room for other stations' own.
	HeldFrames = 112
	// FirstQueue is the most frames kept waiting until the queue has shown that it holds them. It is
	// 802.11n's largest aggregate.
	FirstQueue = 64
	// LeastQueue is the lowest that an overflow brings that bound. Swept.
	LeastQueue = 8
	// EarlyShare is the share of its reckoned wait under which a frame counts as early, and the share of a
	// short queue that is then used. Swept.
	EarlyShare = 0.75
	// DepthPeriod is how long a wait is remembered, and how long the bound stays low after an overflow. Swept.
	DepthPeriod = time.Second
)

// Which way.
const (
	// SwitchGain is how much cheaper unicast must be before it replaces a broadcast, which also serves
	// neighbors that have not asked yet. Swept.
	SwitchGain = 1.1
	// Rate control starts slow, and finds a neighbor's rate only with use. A route is warm after WarmFrames
	// and WarmTime: Minstrel samples one frame in ten, and picks a rate every 100 ms. It is cold again after
	// WarmLife without use.
	WarmFrames = 48
	WarmTime   = 300 * time.Millisecond
	WarmLife   = 10 * time.Second
	// MaxWarming is how many times faster a cold route may yet become: from 802.11b's lowest rate to what
	// 802.11g carries.
	MaxWarming = 16
	// Optimism scales the cost that a cold route shows, so that a close call is settled by really switching.
	// Swept, and checked on ns-3's Minstrel.
	Optimism = 0.7
	// PlainUnicast is the airtime presumed for a full unicast frame where none can be timed: 12 Mbit/s, which
	// every 802.11g station must support.
	PlainUnicast = 1200 * time.Microsecond
	// BiasHalfLife is how fast switches that keep failing are forgotten. It keeps such switches under TrialShare.
	BiasHalfLife = 20 * time.Second
	// TrialShare is the share of airtime for trying the way that is not in use. It is what BBR gives up to
	// time its path.
	TrialShare = 0.02
	// TrialTime is the airtime of a trial: two aggregates, since the frames of one arrive together.
	TrialTime = 8 * time.Millisecond
	// WeakCost is how many times the median receiver's cost a receiver may take before it has to wait
	// until the others are done. Swept.
	WeakCost = 1.8
	// WeakShare is the share of airtime that such receivers get meanwhile, so that none starves.
	WeakShare = 1.0 / 32
	// FewNeighbors is the largest crowd in which every neighbor is probed before unicast is known to pay.
	// The probes then cost less airtime than one full frame.
	FewNeighbors = 6
	// RetryCrowd is the largest crowd in which a question that a broadcast has failed to get answered is
	// repeated by unicast. It is as many clients as a small access point serves.
	RetryCrowd = 64
	// FirstProbeWait and MaxProbeWait bound the doubling pause between probes. The longest is beyond the
	// three tries, a second apart, that ARP makes (RFC 1122).
	FirstProbeWait = 20 * time.Millisecond
	MaxProbeWait   = 4 * time.Second
	// ConfirmedLife is how long a route is trusted after its last sign of life: the least time for which
	// Linux trusts an ARP entry.
	ConfirmedLife = 15 * time.Second
)

// Feedback and beacons.
const (
	// ReportInterval is the time between reports to one sender: about QueueDelay, so that the
	// reckoning is corrected once for each queue sent. In a crowd it grows as the queue does.
	ReportInterval = 16 * time.Millisecond
	// ReportFrames is the fewest full frames, of the way that reports go, for each report of a crowd. A
	// report costs at most half a full frame, so feedback stays within RTCP's 5% (RFC 3550).
	ReportFrames = 16
	// LoneReportFrames is the same for a lone receiver, whose reports are short.
	LoneReportFrames = 8
	// BeaconFrames is the fewest full broadcast frames between a node's beacons, which keeps a crowd's
	// beacons within the same 5%.
	BeaconFrames = 10
	// AdviceFrames is how often advice to receivers is repeated. It then takes under 0.1% of the bytes.
	AdviceFrames = 8
	// NoticedFrameTime is the airtime of a frame below which no timer would stretch: AnswerSpread.
	NoticedFrameTime = AnswerSpread
	// MaxFrameTime bounds the measured airtime of a frame by which timers are stretched, so that a liar
	// cannot stop them. A full frame takes a quarter of it at 0.25 Mbit/s, and all of it with retries
	// through an access point. Slower radios state their rate.
	MaxFrameTime = 200 * time.Millisecond
)

// What to send.
const (
	// FairEvery makes one pick in so many a fair turn, which no popular content can take. A neighbor
	// with a wish of its own then costs the crowd an eighth.
	FairEvery = 8
	// TurnFrames is the fewest frames that a receiver gets in a row when several are served by unicast.
	// A turn also lasts at least ReportInterval, so that its one report is within the budget.
	TurnFrames = ReportFrames
	// MaxInterleave bounds the chunks whose blocks alternate in a broadcast to a crowd. Each chunk must be sent
	// until its unluckiest receiver has it, so a burst of losses is cheaper when it is spread over many. A
	// report can name four times as many begun stripes.
	MaxInterleave = 12
	// InterleaveTime bounds the airtime of those chunks, since none is of use before all are done, and a
	// contact may end. It is a quarter of the shortest contact that passby is made for.
	InterleaveTime = 500 * time.Millisecond
	// AnswerSpread, for each other neighbor, spreads the answers to needs that ask anyone, so that holders
	// hear each other. It is about one frame at 802.11's 6 Mbit/s. MaxAnswerSpread is one beacon interval.
	AnswerSpread    = 2 * time.Millisecond
	MaxAnswerSpread = 100 * time.Millisecond
)
