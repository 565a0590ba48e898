package embedded

import (
	"context"
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

var delegations = map[Delegation]func(*Session, context.Context, message, state) (result, error){
	DelegateInstruments: (*Session).changeInstrument,
	DelegateCredential:  (*Session).releaseCredential,
	DelegateAddress:     (*Session).changeAddress,
	DelegateWindow:      (*Session).openWindow,
}

func (s *Session) delegate(ctx context.Context, d Delegation, m message, now state) (result, error) {
	serve := delegations[d]
	switch {
	case serve == nil:
		return result{}, refuseMethod
	case !slices.Contains(now.Accepted, d):
		return result{}, refuseSupport.because(errors.New("the delegation is not in force"))
	case !s.asking.CompareAndSwap(false, true):
		return result{}, refuseBusy
	}
	defer s.asking.Store(false)
	return serve(s, ctx, m, now)
}

func (s *Session) openWindow(ctx context.Context, m message, _ state) (result, error) {
	var url string
	if err := m.param("url", &url); err != nil {
		return result{}, err
	}
	if url == "" {
		return result{}, refuseParams.because(errors.New("url is missing"))
	}
	if !httpx.SafeLink(url, false) {
		return result{}, refuseWindow.because(errors.New("the URL is not plain HTTPS"))
	}
	if err := s.ui.OpenWindow(ctx, url); err != nil {
		return result{}, refuseWindow.because(err)
	}
	return result{}, nil
}

// changeAddress edits the frame's own JSON, since all else must be preserved as it was.
func (s *Session) changeAddress(ctx context.Context, m message, _ state) (res result, err error) {
	co, err := s.checkoutOf(ctx, m)
	if err != nil {
		return res, err
	}
	var theirs struct {
		Fulfillment struct {
			Methods []ucp.Extra `json:"methods"`
		} `json:"fulfillment"`
	}
	if err := m.param(string(kindCheckout), &theirs); err != nil {
		return res, err
	}
	address, err := s.ui.ChangeAddress(ctx, co)
	if err != nil {
		return res, err
	}
	if address, err = wire.CloneRequest(address); err != nil {
		return res, err
	}
	shipping := ucp.FulfillmentMethod{ID: "method_shipping", LineItemIDs: []string{}}
	shipping.ShipTo(address)
	draft.NameDestinations(&shipping, s.frame.ResourceID)
	if !s.release.TaggedDestinations {
		shipping.Destinations[0].Type = ""
	}

	fulfillment, ships := theirs.Fulfillment, false
	for i := range fulfillment.Methods {
		method := &fulfillment.Methods[i]
		var t ucp.MethodType
		if _, err := method.Get("type", &t); err == nil && t == ucp.MethodShipping {
			wire.Put(method, "destinations", shipping.Destinations)
			wire.Put(method, "selected_destination_id", shipping.SelectedDestinationID)
			ships = true
		}
	}
	if ships {
		res.Checkout.Fulfillment, err = wire.Marshal(fulfillment)
		return res, err
	}
	for _, l := range co.LineItems {
		shipping.LineItemIDs = append(shipping.LineItemIDs, l.ID)
	}
	res.Checkout.Fulfillment, err = wire.Marshal(ucp.Fulfillment{Methods: []ucp.FulfillmentMethod{shipping}})
	return res, err
}
