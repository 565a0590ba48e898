package draft

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

var errItemIsOut = errors.New("an item is out, so it waits for the next update")

// followUp sends the consent that a create could not carry, and selects our
// address under the business's id for it. The resource exists, so a failure is
// only a warning, and its next request has both.
func (s Sender[R]) followUp(ctx context.Context, resource R, held ucp.Consent, o call.Options) (R, []ucp.Warning) {
	first := s.View(resource)
	if held == nil && !first.Memory.reselect {
		return resource, nil
	}
	request := first.Request()
	consented, warnings := ApplyChoices(request.Buyer, held)
	if !consented && !first.Memory.reselect {
		return resource, warnings
	}
	updated, err := s.updateAfter(ctx, first, request, o)
	if err == nil {
		return updated, warnings
	}
	if consented {
		first.Memory.HeldConsent = held
		warnings = append(warnings, consentNotSent(err.Error()))
	}
	if first.Memory.reselect {
		warnings = append(warnings, ucp.Warning{Code: ucp.WarningNotSent, Path: "$.fulfillment", Text: "the address could not be selected: " + err.Error()})
	}
	return resource, warnings
}

// updateAfter makes an update that the caller does not see, and so must hide
// nothing that first says of the goods.
func (s Sender[R]) updateAfter(ctx context.Context, first View, request Draft, o call.Options) (updated R, _ error) {
	refusesItem := func(m ucp.Message) bool { return m.Type == ucp.MessageError && aboutGoods(m) && saysItemIsOut(m) }
	if slices.ContainsFunc(first.Lines, SoldOut) || slices.ContainsFunc(*first.Messages, refusesItem) {
		return updated, errItemIsOut // to go on without it is the caller's decision
	}
	o.IdempotencyKey = transport.DeriveKey(o.IdempotencyKey, "consent")
	o.Conversation = cmp.Or(first.Memory.Conversation, o.Conversation)
	w, err := s.write(s.Update, first.ID, request, o)
	if err != nil {
		return updated, err
	}
	if updated, err = s.Do(ctx, &transport.Call{Op: s.Update, ID: first.ID, Body: w.Body, Options: o}, w.Memory); err != nil {
		return updated, err
	}
	second := s.View(updated)
	second.Memory.Asked = first.Memory.Asked // what the caller asked for
	second.Memory.Codes = distinctCodes(first.Memory.Codes, second.Memory.Codes)
	*second.Messages = append(*second.Messages, unrepeated(*first.Messages, *second.Messages)...)
	return updated, nil
}

// unrepeated returns the warnings about the goods that only the first reply has.
func unrepeated(first, second []ucp.Message) []ucp.Message {
	said := map[[2]string]bool{}
	for _, m := range second {
		said[[2]string{m.Code, m.Path}] = true
	}
	return slices.DeleteFunc(slices.Clone(first), func(m ucp.Message) bool {
		return m.Type != ucp.MessageWarning || !aboutGoods(m) || said[[2]string{m.Code, m.Path}]
	})
}

var goodsCode = regexp.MustCompile(`stock|sold_out|item|merchandise|quantity|discount`)

// aboutGoods reports whether a message is about a line or a discount.
func aboutGoods(m ucp.Message) bool {
	return strings.HasPrefix(m.Path, "$.line_items") || strings.HasPrefix(m.Path, "$.discounts") || goodsCode.MatchString(m.Code)
}
