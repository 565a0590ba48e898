package checkout

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Plan is what the buyer has said. A zero field leaves that part of the
// checkout as it is.
type Plan struct {
	Buyer *ucp.Buyer
	// Address is where everything is shipped.
	Address *ucp.Address
	// DiscountCodes replaces the codes. An empty slice clears them.
	DiscountCodes []string
	// Choose picks each group's option. If it is nil, a selection is kept, and
	// a group without one gets the cheapest.
	Choose Chooser
	// Fix may change req to resolve the recoverable errors in step.Messages.
	// If it changes nothing, Prepare stops. req has the checkout's lines in their
	// places, with those that have sold out: remove or replace them.
	Fix func(ctx context.Context, step Step, req *Request) error
	// MaxUpdates bounds the work. Zero means 6.
	MaxUpdates int
}

// A Chooser returns the id of the option to use for a group, or "" to leave it.
type Chooser func(ucp.FulfillmentGroup) string

// Cheapest is the Chooser of the lowest price. Of equal prices it keeps the
// selected option, and it passes over those that have no price.
func Cheapest(g ucp.FulfillmentGroup) string {
	var id string
	var lowest int64
	for _, o := range g.Options {
		if cost, ok := o.Cost(); ok && (id == "" || cost < lowest || cost == lowest && o.ID == g.SelectedOptionID) {
			id, lowest = o.ID, cost
		}
	}
	if id == "" && len(g.Options) == 1 {
		return g.Options[0].ID
	}
	return id
}

// Prepared is where Prepare stopped.
type Prepared struct {
	Checkout *Checkout
	// Step is NextComplete if the checkout is ready for the buyer to review.
	Step Step
	// Deviations are what the business dropped or changed, with or without
	// saying so. Tell the buyer.
	Deviations Deviations
}

// Prepare updates a checkout until it is ready or needs the buyer, and stops
// when nothing improves. It never completes. Parts of the plan that the
// business has no capability for are left out, and reported as deviations.
//
// With an error, the result still holds the newest checkout.
func (c *Client) Prepare(ctx context.Context, co *Checkout, plan Plan, opts ...ucp.CallOption) (*Prepared, error) {
	if co == nil {
		return nil, c.business.Error(opUpdate, errors.New("the checkout is nil"))
	}
	asked := co.remembered().Asked
	if asked == nil {
		asked = co.LineItems
	}
	p := preparation{client: c, plan: plan, options: call.Collect(c.opts, opts), newest: co}
	err := p.run(ctx)
	if err != nil {
		err = c.business.Error(opUpdate, err)
	}
	return &Prepared{Checkout: p.newest, Step: Triage(p.newest), Deviations: deviations(p.newest, asked, plan)}, err
}

type preparation struct {
	client  *Client
	plan    Plan
	options call.Options
	newest  *Checkout
}

func (p *preparation) run(ctx context.Context) error {
	seen := map[string]bool{}
	for round := range cmp.Or(p.plan.MaxUpdates, 6) {
		step := Triage(p.newest)
		if p.newest.reading().Begun() || p.newest.awaitsPayment() || step.Next == NextStartOver {
			return nil
		}
		req := p.newest.Request()
		before, err := wire.MarshalRequest(&req)
		if err != nil {
			return err
		}
		unchanged := func() bool {
			after, _ := wire.MarshalRequest(&req) // a fault is reported by the update
			return bytes.Equal(before, after)
		}
		if round == 0 {
			if err := p.apply(&req); err != nil {
				return err
			}
		}
		if round > 0 || unchanged() { // a new address brings new options
			p.choose(&req)
		}
		changed := !unchanged()
		if !changed && step.Next == NextFix && p.plan.Fix != nil {
			if changed, err = p.fix(ctx, step, &req); err != nil {
				return fmt.Errorf("Plan.Fix: %w", err)
			}
		}
		// The same change to the same state has had its chance.
		attempt := fingerprint(p.newest, step, req)
		if !changed || seen[attempt] {
			return nil
		}
		seen[attempt] = true

		o := p.options
		o.Conversation = cmp.Or(p.newest.remembered().Conversation, o.Conversation)
		if o.IdempotencyKey != "" {
			o.IdempotencyKey = transport.DeriveKey(o.IdempotencyKey, fmt.Sprint(round, attempt))
		}
		co, err := p.client.write(ctx, opUpdate, p.newest.ID, req, o)
		if err != nil {
			return err
		}
		p.newest = co
	}
	return nil
}

// fix runs Plan.Fix, and reports whether it changed anything. Fix sees the lines
// that have sold out, since messages name lines by position, and to go on
// without one is its decision.
func (p *preparation) fix(ctx context.Context, step Step, req *Request) (changed bool, _ error) {
	soldOut := map[string]bool{}
	for _, l := range p.newest.LineItems {
		soldOut[l.ID] = soldOut[l.ID] || draft.SoldOut(l)
	}
	req.LineItems = p.newest.remembered().WithSoldOut(req.LineItems, p.newest.LineItems)
	before, _ := wire.MarshalRequest(req) // a fault is reported by the update
	if err := p.plan.Fix(ctx, step, req); err != nil {
		return false, err
	}
	after, _ := wire.MarshalRequest(req)
	req.LineItems = slices.DeleteFunc(slices.Clone(req.LineItems), func(l ucp.LineItem) bool { return soldOut[l.ID] && draft.SoldOut(l) })
	return !bytes.Equal(before, after), nil
}

// fingerprint leaves out method and group ids, which some businesses renumber.
func fingerprint(co *Checkout, step Step, req Request) string {
	req, _ = wire.CloneRequest(req)
	if req.Fulfillment != nil {
		for i := range req.Fulfillment.Methods {
			m := &req.Fulfillment.Methods[i]
			m.ID = ""
			for j := range m.Groups {
				m.Groups[j].ID = ""
			}
		}
	}
	request, _ := wire.MarshalRequest(&req)
	messages, _ := wire.Marshal(step.Messages)
	return string(co.Status) + string(messages) + string(request)
}

// apply lays the plan over the first request.
func (p *preparation) apply(req *Request) error {
	shop := p.client.shop
	if p.plan.Buyer != nil {
		buyer, err := wire.CloneRequest(p.plan.Buyer)
		if err != nil {
			return fmt.Errorf("Plan.Buyer: %w", err)
		}
		stated := buyer.Consent
		if buyer.Consent = nil; req.Buyer != nil {
			buyer.Consent = req.Buyer.Consent
		}
		if p.client.business.Release.ConsentByPurpose {
			draft.ApplyChoices(buyer, stated) // what it cannot place shows as a deviation
		} else if shop.Supports(ucp.CapabilityBuyerConsent) {
			for name, choice := range stated {
				if choice.Source == ucp.ConsentFromPlatform {
					buyer.Consent.Choose(name, choice.Granted)
				}
			}
		}
		req.Buyer = buyer
	}
	if p.plan.DiscountCodes != nil && shop.Supports(ucp.CapabilityDiscount) {
		req.Discounts = cmp.Or(req.Discounts, &ucp.Discounts{})
		req.Discounts.Codes = slices.Clone(p.plan.DiscountCodes)
	}
	if p.plan.Address != nil && shop.Supports(ucp.CapabilityFulfillment) && addressDeviation(p.newest, *p.plan.Address) != nil {
		shipAll(req, *p.plan.Address)
	}
	return nil
}

// shipAll points every shipping method at one address. If there is none, one
// replaces the other methods.
func shipAll(req *Request, address ucp.Address) {
	req.Fulfillment = cmp.Or(req.Fulfillment, &ucp.Fulfillment{})
	methods, found := req.Fulfillment.Methods, false
	for i := range methods {
		if methods[i].Type == ucp.MethodShipping {
			methods[i].ShipTo(address)
			methods[i].Groups, found = nil, true
		}
	}
	if !found {
		req.Fulfillment.Methods = ucp.ShipTo(address).Methods
	}
}

func (p *preparation) choose(req *Request) {
	if req.Fulfillment == nil {
		return
	}
	for i, m := range p.newest.remembered().ShownMethods(p.newest.draft()) {
		settled := map[string]bool{} // one business lists a group twice, selected once
		for _, g := range m.Groups {
			settled[g.ID] = settled[g.ID] || p.pick(g) == g.SelectedOptionID
		}
		for j, g := range m.Groups {
			if !settled[g.ID] {
				req.Fulfillment.Methods[i].Groups[j].SelectedOptionID = p.pick(g)
			}
		}
	}
}

func (p *preparation) pick(g ucp.FulfillmentGroup) string {
	if p.plan.Choose != nil && len(g.Options) > 0 {
		return cmp.Or(p.plan.Choose(g), g.SelectedOptionID)
	}
	if _, ok := g.SelectedOption(); ok {
		return g.SelectedOptionID
	}
	return cmp.Or(Cheapest(g), g.SelectedOptionID)
}
