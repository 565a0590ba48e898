package order

// A tracer sorts an order's events into parcels. A business writes the log, so
// the work for an event is in proportion to its own lines, and no more.
type tracer struct {
	parcels          []*parcel
	byNumber, byLink map[string]*parcel
	lines            map[string]*tracedLine
	contents         map[place]*content
}

type place struct {
	parcel *parcel
	line   string
}

// A tracedLine is a line and the parcels that hold some of it.
type tracedLine struct {
	ordered, fulfilled int64
	packed             int64 // in parcels that were neither canceled nor returned
	latest             *parcel
	// underWay and unnumbered end with the newest. Parcels that no longer belong
	// are dropped when they are met.
	underWay, unnumbered []*parcel
}

// hasRoom reports whether n more units can leave. It is true if the order does not say.
func (l *tracedLine) hasRoom(n int64) bool { return l.ordered == 0 || l.packed+n <= l.ordered }

func newest(parcels *[]*parcel, gone func(*parcel) bool) *parcel {
	for len(*parcels) > 0 {
		last := len(*parcels) - 1
		if p := (*parcels)[last]; !gone(p) {
			return p
		}
		*parcels = (*parcels)[:last]
	}
	return nil
}

func trace(o *Order) *tracer {
	t := &tracer{byNumber: map[string]*parcel{}, byLink: map[string]*parcel{}, lines: map[string]*tracedLine{}, contents: map[place]*content{}}
	for _, l := range o.LineItems {
		t.lines[l.ID] = &tracedLine{ordered: l.Quantity.most(), fulfilled: l.Quantity.Fulfilled}
	}
	for _, logged := range inOrder(o.Fulfillment.Events) {
		e := *logged
		e.LineItems = merged(e.LineItems)
		if e.TrackingNumber != "" || e.TrackingURL != "" {
			t.apply(t.parcelOf(&e), &e, e.LineItems)
		} else {
			t.untracked(&e)
		}
	}
	return t
}

// merged returns each line once, and no quantity below zero.
func merged(lines []LineQuantity) []LineQuantity {
	out, positions := make([]LineQuantity, 0, len(lines)), map[string]int{}
	for _, l := range lines {
		l.Quantity = max(l.Quantity, -l.Quantity) // some write a cancellation as a reduction
		if i, seen := positions[l.ID]; seen {
			out[i].Quantity = add(out[i].Quantity, l.Quantity)
			continue
		}
		positions[l.ID] = len(out)
		out = append(out, l)
	}
	return out
}

func (t *tracer) line(id string) *tracedLine {
	if t.lines[id] == nil {
		t.lines[id] = &tracedLine{}
	}
	return t.lines[id]
}

func (t *tracer) newParcel() *parcel {
	p := &parcel{}
	t.parcels = append(t.parcels, p)
	return p
}

// parcelOf returns the parcel of an event that has a tracking number or a link.
func (t *tracer) parcelOf(e *FulfillmentEvent) *parcel {
	if p := t.byNumber[e.TrackingNumber]; p != nil {
		return p
	}
	// Parcels with numbers of their own may share a link, to the carrier's front page.
	if p := t.byLink[e.TrackingURL]; p != nil && (e.TrackingNumber == "" || p.TrackingNumber == "") {
		return p
	}
	if p := t.awaitingTracking(e); p != nil {
		return p
	}
	return t.newParcel()
}

// awaitingTracking returns the parcel whose number or link e brings, or nil.
func (t *tracer) awaitingTracking(e *FulfillmentEvent) *parcel {
	if len(e.LineItems) == 0 {
		return nil
	}
	first := e.LineItems[0]
	line := t.line(first.ID)
	p := newest(&line.underWay, (*parcel).ended)
	if e.TrackingNumber != "" {
		p = newest(&line.unnumbered, func(p *parcel) bool { return p.ended() || p.TrackingNumber != "" })
	}
	switch {
	case p == nil, p.link != "" && e.TrackingURL != "", !t.holdsExactly(p, e.LineItems):
		return nil
	case e.Type == FulfillmentShipped && line.packed+first.Quantity <= line.fulfilled:
		return nil // the line's own count says that both have left
	}
	return p
}

func (t *tracer) holdsExactly(p *parcel, lines []LineQuantity) bool {
	for _, l := range lines {
		if t.quantity(p, l.ID) != l.Quantity {
			return false
		}
	}
	return len(lines) == len(p.contents)
}

func (t *tracer) quantity(p *parcel, line string) int64 {
	if c := t.contents[place{p, line}]; c != nil {
		return c.Quantity
	}
	return 0
}

// untracked reads an event that only its lines tie to any parcel.
func (t *tracer) untracked(e *FulfillmentEvent) {
	switch {
	case e.Type == FulfillmentProcessing: // nothing is packed yet
	case len(e.LineItems) == 0 && len(t.parcels) == 1:
		t.apply(t.parcels[0], e, nil)
	case e.Type == FulfillmentCanceled:
		for _, l := range e.LineItems {
			t.cancelUntracked(e, l)
		}
	case e.Type == FulfillmentShipped:
		t.apply(t.shippedUntracked(e), e, e.LineItems)
	default:
		t.follow(e)
	}
}

// cancelUntracked leaves parcels alone if the event may be about goods that never left.
func (t *tracer) cancelUntracked(e *FulfillmentEvent, l LineQuantity) {
	line := t.line(l.ID)
	p := newest(&line.underWay, (*parcel).ended)
	if p == nil {
		return
	}
	switch {
	case !line.hasRoom(l.Quantity):
		t.apply(t.likeliest(l), e, []LineQuantity{l})
	case t.quantity(p, l.ID) == l.Quantity:
		t.apply(p, e, []LineQuantity{l})
	}
}

// shippedUntracked returns a new parcel, unless e can only be a repeated scan.
func (t *tracer) shippedUntracked(e *FulfillmentEvent) *parcel {
	if len(e.LineItems) == 0 {
		return t.newParcel()
	}
	first := e.LineItems[0]
	line := t.line(first.ID)
	p := newest(&line.underWay, (*parcel).ended)
	if p == nil || line.hasRoom(first.Quantity) || !t.holdsExactly(p, e.LineItems) {
		return t.newParcel()
	}
	return p
}

// follow gives news of each line to the parcels that hold it. Goods that are in none make a new one.
func (t *tracer) follow(e *FulfillmentEvent) {
	var known []*parcel
	var unpacked []LineQuantity
	for _, l := range e.LineItems {
		holders := t.holders(e, l)
		if holders == nil {
			unpacked = append(unpacked, l)
		}
		known = append(known, holders...)
	}
	for _, p := range known {
		t.note(p, e)
	}
	if known == nil || unpacked != nil {
		t.apply(t.newParcel(), e, unpacked)
	}
}

// holders returns the parcels that an untracked event means by one of its lines.
func (t *tracer) holders(e *FulfillmentEvent, l LineQuantity) (holders []*parcel) {
	line := t.line(l.ID)
	if e.Type == FulfillmentDelivered {
		holders = t.delivered(l)
	} else if p := t.likeliest(l); p != nil {
		holders = append(holders, p)
	}
	switch p := line.latest; {
	case holders != nil, p == nil, p.Status == FulfillmentCanceled:
		return holders
	case e.Type == FulfillmentDelivered && !p.tracked() && line.hasRoom(l.Quantity):
		return nil // handed over in instalments, with no other event
	default:
		return []*parcel{p}
	}
}

// apply records an event, and its lines, in a parcel.
func (t *tracer) apply(p *parcel, e *FulfillmentEvent, lines []LineQuantity) {
	if e.Type == FulfillmentCanceled && t.cancelPart(p, lines) {
		return
	}
	resumed := p.ended()
	t.note(p, e)
	if e.TrackingNumber != "" {
		t.byNumber[e.TrackingNumber] = p
	}
	if e.TrackingURL != "" {
		t.byLink[e.TrackingURL] = p
	}
	for _, l := range lines {
		line, c := t.line(l.ID), t.contents[place{p, l.ID}]
		if c == nil || resumed {
			line.latest, line.underWay = p, append(line.underWay, p)
		}
		if c == nil {
			c = &content{LineQuantity: l}
			c.Quantity = 0
			t.contents[place{p, l.ID}], p.contents = c, append(p.contents, c)
			line.unnumbered = append(line.unnumbered, p)
		}
		more := max(l.Quantity-c.Quantity, 0) // each scan repeats the contents
		c.Quantity += more
		p.units = add(p.units, more)
		t.count(p, c)
	}
}

// note gives a parcel its news. One that comes to nothing makes room for its goods to leave again.
func (t *tracer) note(p *parcel, e *FulfillmentEvent) {
	if p.note(e); !p.void() {
		return
	}
	for _, c := range p.counted {
		t.count(p, c)
	}
	p.counted = nil
}

// count brings a line's packed units up to date with one of a parcel's contents.
func (t *tracer) count(p *parcel, c *content) {
	units := c.Quantity - c.canceled
	if p.void() {
		units = 0
	} else if c.counted == 0 {
		p.counted = append(p.counted, c)
	}
	line := t.line(c.ID)
	line.packed, c.counted = add(line.packed, units-c.counted), units
}

// cancelPart takes lines out of a parcel and reports true, unless nothing would remain.
func (t *tracer) cancelPart(p *parcel, lines []LineQuantity) bool {
	further := func(l LineQuantity) (*content, int64) {
		c := t.contents[place{p, l.ID}]
		if c == nil {
			return nil, 0
		}
		return c, max(min(l.Quantity, c.Quantity)-c.canceled, 0)
	}
	remaining := p.units
	for _, l := range lines {
		_, n := further(l)
		remaining = add(remaining, -n)
	}
	if len(lines) == 0 || remaining <= 0 {
		return false
	}
	for _, l := range lines {
		if c, n := further(l); n > 0 {
			c.canceled += n
			t.count(p, c)
		}
	}
	p.units = remaining
	return true
}
