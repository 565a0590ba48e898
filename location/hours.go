package location

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// ErrUnknownHours says that a location's schedule is absent or unusable. Such a
// location is not known to be open, nor to be closed.
var ErrUnknownHours = errors.New("location: the hours are unknown")

// OpenAt reports whether the location is open at an instant, by its own time
// zone. Its error matches ErrUnknownHours. On a system with no time zone
// database, import time/tzdata.
func (l Location) OpenAt(t time.Time) (bool, error) {
	zone, err := time.LoadLocation(l.Timezone)
	if err != nil || l.Timezone == "" || l.Timezone == "Local" {
		return false, fmt.Errorf("%w: there is no time zone %.60q", ErrUnknownHours, l.Timezone)
	}
	t = t.In(zone)
	date := time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC) // every day has 24 hours here
	today, todayErr := l.scheduleOn(date)
	yesterday, yesterdayErr := l.scheduleOn(date.AddDate(0, 0, -1))
	if err := cmp.Or(todayErr, yesterdayErr); err != nil {
		return false, fmt.Errorf("%w: %w", ErrUnknownHours, err)
	}
	now := t.Format("15:04")
	// An exception takes over at midnight from any schedule but itself.
	carries := today.exception == "" || today.exception == yesterday.exception
	open := slices.ContainsFunc(today.intervals, func(i interval) bool { return i.covers(now) }) ||
		carries && slices.ContainsFunc(yesterday.intervals, func(i interval) bool { return i.overnight() && now < i.closes })
	if !open && today.exception == "" && l.Hours == nil {
		return false, fmt.Errorf("%w: the location lists none", ErrUnknownHours)
	}
	return open, nil
}

// An interval's times are HH:MM, which sorts as text.
type interval struct{ opens, closes string }

func (i interval) overnight() bool { return i.closes < i.opens }

func (i interval) covers(now string) bool {
	return now >= i.opens && (now < i.closes || i.overnight()) || i == interval{"00:00", "23:59"}
}

func (i interval) valid() bool {
	return written("15:04", i.opens) && written("15:04", i.closes) && i.opens != i.closes
}

func written(layout, text string) bool {
	t, err := time.Parse(layout, text)
	return err == nil && t.Format(layout) == text
}

type schedule struct {
	exception string // its range of dates, if one governs
	intervals []interval
}

func (l Location) scheduleOn(date time.Time) (s schedule, _ error) {
	day, closed := date.Format(time.DateOnly), false
	for _, e := range l.ExceptionHours {
		if !written(time.DateOnly, e.ValidFrom) || !written(time.DateOnly, e.ValidThrough) || e.ValidFrom > e.ValidThrough {
			return s, errors.New("an exception has invalid dates")
		}
		if day < e.ValidFrom || day > e.ValidThrough {
			continue
		}
		if e.Opens == "" && e.Closes == "" {
			closed = true
		} else {
			s.intervals = append(s.intervals, interval{e.Opens, e.Closes})
		}
		dates := e.ValidFrom + e.ValidThrough
		if s.exception = cmp.Or(s.exception, dates); s.exception != dates || closed && s.intervals != nil {
			return s, errors.New("exceptions overlap")
		}
	}
	for _, h := range l.Hours {
		weekday := slices.Index([]string{"sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"}, strings.ToLower(h.Day))
		if weekday < 0 {
			return s, errors.New("the hours name an unknown day")
		}
		if s.exception == "" && time.Weekday(weekday) == date.Weekday() {
			s.intervals = append(s.intervals, interval{h.Opens, h.Closes})
		}
	}
	if slices.ContainsFunc(s.intervals, func(i interval) bool { return !i.valid() }) {
		return s, errors.New("an interval has invalid times")
	}
	return s, nil
}
