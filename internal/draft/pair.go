package draft

import (
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// methodClues are what can show two methods to be one, the surest first. A
// business may reorder and renumber them. The last leaves only their order.
var methodClues = []func(ucp.FulfillmentMethod) []string{
	func(m ucp.FulfillmentMethod) []string { return m.LineItemIDs },
	func(m ucp.FulfillmentMethod) []string { return []string{m.SelectedDestinationID} },
	func(m ucp.FulfillmentMethod) []string { return []string{m.ID} },
	func(ucp.FulfillmentMethod) []string { return []string{"any"} },
}

// A pairing finds the sent method behind each echoed one.
type pairing struct {
	sent []ucp.FulfillmentMethod
	used []bool
	// lines has the lines of each sent method, and named those of all.
	lines []map[string]bool
	named map[string]bool
}

// pairMethods returns the sent method, or nil, for each echoed one, and the sent ones that are left.
func pairMethods(echoed, sent []ucp.FulfillmentMethod) (partners []*ucp.FulfillmentMethod, unechoed []ucp.FulfillmentMethod) {
	p := pairing{sent: sent, used: make([]bool, len(sent)), named: map[string]bool{}}
	for _, m := range sent {
		lines := map[string]bool{}
		for _, id := range m.LineItemIDs {
			lines[id], p.named[id] = true, true
		}
		p.lines = append(p.lines, lines)
	}
	partners = make([]*ucp.FulfillmentMethod, len(echoed))
	for _, clue := range methodClues {
		waiting := p.index(clue)
		for i, m := range echoed {
			if partners[i] == nil {
				partners[i] = p.take(m, clue(m), waiting)
			}
		}
	}
	for at, m := range sent {
		if !p.used[at] {
			unechoed = append(unechoed, m)
		}
	}
	return partners, unechoed
}

type methodKey struct {
	kind ucp.MethodType // empty for an echo that does not say
	clue string
}

func (p pairing) index(clue func(ucp.FulfillmentMethod) []string) map[methodKey][]int {
	waiting := map[methodKey][]int{}
	for at, m := range p.sent {
		for _, value := range clue(m) {
			for _, key := range []methodKey{{m.Type, value}, {"", value}} {
				waiting[key] = append(waiting[key], at)
			}
		}
	}
	return waiting
}

// take returns the first unused method that shares a clue with m, if it fits.
func (p pairing) take(m ucp.FulfillmentMethod, clues []string, waiting map[methodKey][]int) *ucp.FulfillmentMethod {
	for _, value := range clues {
		key := methodKey{m.Type, value}
		queue := waiting[key]
		for len(queue) > 0 && p.used[queue[0]] {
			queue = queue[1:]
		}
		if waiting[key] = queue; value == "" || len(queue) == 0 {
			continue
		}
		if !p.fits(m, queue[0]) {
			return nil
		}
		p.used[queue[0]] = true
		return &p.sent[queue[0]]
	}
	return nil
}

// fits is false if the sent method's address would go to another method's line.
func (p pairing) fits(m ucp.FulfillmentMethod, at int) bool {
	if m.SelectedDestinationID != "" && m.SelectedDestinationID == p.sent[at].SelectedDestinationID {
		return true
	}
	return !slices.ContainsFunc(m.LineItemIDs, func(id string) bool { return p.named[id] && !p.lines[at][id] })
}
