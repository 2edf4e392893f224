package group

import (
	"testing"
	"time"
)

func TestHurryingOnlyBringsSpeechForward(t *testing.T) {
	s := &schedule{roster: rosterOf('A', clique('A')), rng: seeded()}
	s.spoke(start)
	if s.speechDue(after(interval*7/8-1)) || !s.speechDue(after(interval*9/8)) {
		t.Errorf("speaks again after %s", s.speakAt.Sub(start))
	}
	s.hurry(start)
	s.hurry(after(interval / 2))
	if s.speechDue(start) || !s.speechDue(after(interval/10)) {
		t.Errorf("in a hurry, speaks after %s", s.speakAt.Sub(start))
	}
	if s.overslept(after(interval)) != 0 || s.overslept(after(time.Minute)) < time.Minute-interval {
		t.Error("only missing a whole interval is oversleeping")
	}
}

func TestOnlyLocalNewsIsReviewedAtOnce(t *testing.T) {
	var s schedule
	s.reviewed(start)
	if s.reviewDue(after(time.Hour)) {
		t.Error("a review is due without news")
	}
	s.reviewSoon()
	if s.reviewDue(start) || !s.reviewDue(after(reviewGap)) {
		t.Error("news from others does not wait for the gap")
	}
	s.reviewNow()
	if !s.reviewDue(start) {
		t.Error("local news waits")
	}
}
