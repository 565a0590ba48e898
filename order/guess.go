package order

import "slices"

// maxCandidates is among how many of a line's parcels an untracked event is
// placed by its quantity. It keeps the work for an event bounded.
const maxCandidates = 16

// remaining returns how much of a line a parcel holds, less what was canceled.
func (t *tracer) remaining(p *parcel, line string) int64 {
	c := t.contents[place{p, line}]
	return c.Quantity - c.canceled
}

// likeliest returns the newest parcel under way that holds just that much of a
// line, or else the newest, or nil.
func (t *tracer) likeliest(l LineQuantity) *parcel {
	line := t.line(l.ID)
	last := newest(&line.underWay, (*parcel).ended)
	for _, p := range slices.Backward(line.underWay[max(len(line.underWay)-maxCandidates, 0):]) {
		if !p.ended() && t.remaining(p, l.ID) == l.Quantity {
			return p
		}
	}
	return last
}

// delivered returns the parcels that make up a delivered quantity, none of which
// is under way again. They hold more than that only if each parcel does.
func (t *tracer) delivered(l LineQuantity) (parcels []*parcel) {
	line, taken := t.line(l.ID), map[*parcel]bool{}
	for rest := l.Quantity; rest > 0 && len(line.underWay) > 0; {
		oldest := line.underWay[:min(len(line.underWay), maxCandidates)]
		if i := slices.IndexFunc(oldest, func(p *parcel) bool { return p.ended() || taken[p] }); i >= 0 {
			line.takeOut(i)
			continue
		}
		i := slices.IndexFunc(oldest, func(p *parcel) bool { return t.remaining(p, l.ID) == rest })
		if i < 0 {
			i = slices.IndexFunc(oldest, func(p *parcel) bool { return t.remaining(p, l.ID) < rest })
		}
		if i < 0 && parcels != nil {
			break
		}
		p := line.takeOut(max(i, 0))
		parcels, taken[p], rest = append(parcels, p), true, rest-t.remaining(p, l.ID)
	}
	return parcels
}

// takeOut removes a parcel from those under way. It moves only the older ones.
func (l *tracedLine) takeOut(i int) *parcel {
	p := l.underWay[i]
	copy(l.underWay[1:], l.underWay[:i])
	l.underWay = l.underWay[1:]
	return p
}
