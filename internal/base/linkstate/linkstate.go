// Package linkstate names the reasons for which a radio may be off the air
// without anything being wrong. They are values of radio.Info's Down.
package linkstate

// The harmless reasons.
const (
	Standby  = "on standby" // the radio is not needed now
	Starting = "starting"   // its first try has not ended
)
