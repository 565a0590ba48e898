package completion

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// A Reading is the members of a checkout that bear on its completion.
type Reading struct {
	Status   string
	OrderID  string
	Messages []ucp.Message
	Actions  ucp.Actions
}

const (
	statusIncomplete = "incomplete"
	statusEscalated  = "requires_escalation"
	statusReady      = "ready_for_complete"
	statusInProgress = "complete_in_progress"
	statusCompleted  = "completed"
	statusCanceled   = "canceled"
)

// Placed reports whether an order exists. A status alone is not enough.
func (r Reading) Placed() bool { return r.Status == statusCompleted && r.OrderID != "" }

// InProgress reports whether the business says that it is at work on a completion.
func (r Reading) InProgress() bool { return r.Status == statusInProgress }

// Begun reports whether some completion has been accepted, so that none may be sent.
func (r Reading) Begun() bool {
	return r.InProgress() || r.Status == statusCompleted || r.OrderID != ""
}

// Canceled reports whether there is no order, and will be none.
func (r Reading) Canceled() bool { return r.Status == statusCanceled && !r.Begun() }

// Closed reports whether the checkout has gone past taking a payment.
func (r Reading) Closed() bool { return r.Begun() || r.Canceled() }

// Open reports whether the checkout awaits a payment, ours or the buyer's.
func (r Reading) Open() bool {
	known := r.Status == statusIncomplete || r.Status == statusReady || r.Status == statusEscalated
	return known && !r.Begun()
}

// Unfamiliar reports whether the status is none of the specification's.
func (r Reading) Unfamiliar() bool { return !r.Open() && !r.Closed() }

// Escalated reports whether the status sends the buyer to the business's page.
func (r Reading) Escalated() bool { return r.Status == statusEscalated }

// NeedsBuyer reports whether the checkout waits for the buyer, or for an action.
func (r Reading) NeedsBuyer() bool {
	if r.InProgress() {
		return r.Actions.Outstanding()
	}
	return r.Open() && (r.Escalated() || r.Actions.Outstanding() || escalates(r.Messages))
}

func escalates(messages []ucp.Message) bool { return slices.ContainsFunc(messages, isEscalation) }

func isEscalation(m ucp.Message) bool {
	forBuyer := m.Severity == ucp.SeverityRequiresBuyerInput || m.Severity == ucp.SeverityRequiresBuyerReview
	return m.Type == ucp.MessageError && forBuyer
}

// HasErrors reports whether the checkout says that something is wrong.
func (r Reading) HasErrors() bool {
	return slices.ContainsFunc(r.Messages, func(m ucp.Message) bool { return m.Type == ucp.MessageError })
}

func mark(parts ...string) string {
	return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Appendf(nil, "%q", parts)))
}

// A Demand names one thing that a checkout asks of the buyer.
type Demand = string

// ActionDemands names each of the actions.
func ActionDemands(actions ucp.Actions) (demands []Demand) {
	for kind, list := range actions {
		prefix := mark("action", kind)
		for _, a := range list {
			demands = append(demands, prefix+a.ID)
		}
	}
	return demands
}

// Demands names all that the checkout asks of the buyer.
func (r Reading) Demands() []Demand {
	demands := ActionDemands(r.Actions)
	if r.Escalated() {
		demands = append(demands, statusEscalated)
	}
	for _, m := range r.Messages {
		if isEscalation(m) {
			demands = append(demands, mark("error", m.Code, m.Path))
		}
	}
	return demands
}

// AsksMoreThan reports whether the checkout has a demand that is not among those seen.
func (r Reading) AsksMoreThan(seen []Demand) bool { return anyNew(r.Demands(), seen) }

// OnlyRepeats reports whether all that the checkout waits for is actions that
// have been run already.
func (r Reading) OnlyRepeats(ran []Demand) bool {
	return !r.Escalated() && r.Actions.Outstanding() && !anyNew(ActionDemands(r.Actions), ran)
}

func anyNew(now, before []string) bool {
	known := make(map[string]bool, len(before))
	for _, s := range before {
		known[s] = true
	}
	return slices.ContainsFunc(now, func(s string) bool { return !known[s] })
}
