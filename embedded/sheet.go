package embedded

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/ucp"
)

// A sheet is a dialog of the host's page. All of it is shown as plain text,
// but for the images and links of its marks.
type sheet struct {
	ID    string      `json:"id"`
	Title string      `json:"title"`
	Rows  [][2]string `json:"rows,omitzero"`
	// Marks says more about some rows, by their index.
	Marks   map[int]mark `json:"marks,omitzero"`
	Choices []string     `json:"choices,omitzero"`
	// Address adds a form for another address.
	Address bool   `json:"address,omitzero"`
	Link    string `json:"link,omitzero"` // opened if the buyer agrees
	Agree   string `json:"agree"`
}

// A mark sets a row apart from the others.
type mark struct {
	Kind string `json:"kind"` // "detail", "warning", "disclosure" or "link"
	Link string `json:"link,omitzero"`
	// Image must be seen before the buyer agrees. Unshowable says that there is
	// one whose address is not safe to load.
	Image      string `json:"image,omitzero"`
	Unshowable bool   `json:"unshowable,omitzero"`
}

// A question is a message that waits for the buyer, with what the sheet showed.
type question struct {
	ID          string             `json:"id"`
	Message     string             `json:"message"`
	Addresses   []ucp.Address      `json:"addresses,omitzero"`
	Instruments ucp.Instruments    `json:"instruments,omitzero"`
	Checkout    *checkout.Checkout `json:"checkout,omitzero"`
}

// errAsked stops a request whose sheet has yet to be shown.
var errAsked = errors.New("the buyer is being asked")

func (v *visit) ui() UI {
	return UI{ChangeAddress: v.changeAddress, ChangeInstrument: v.changeInstrument, ConfirmPayment: v.confirmPayment, OpenWindow: v.openWindow}
}

// answered returns nil if the buyer has agreed. If there is no answer yet, it asks.
func (v *visit) answered(q question, s sheet) error {
	switch a := v.request.Answer; {
	case a == nil:
		v.question, v.out.Sheet = &q, &s
		return errAsked
	case !a.Agreed:
		return ErrCanceled
	}
	return nil
}

func chosen[T any](list []T, a *answer) (none T, _ error) {
	if a.Choice < 0 || a.Choice >= len(list) {
		return none, fmt.Errorf("the sheet has no choice %d", a.Choice)
	}
	return list[a.Choice], nil
}

func (v *visit) changeAddress(context.Context, *checkout.Checkout) (ucp.Address, error) {
	s := sheet{Title: "Share a delivery address with " + hostOf(v.record.Business), Address: true, Agree: "Use this address"}
	for _, a := range v.page.Addresses {
		s.Choices = append(s.Choices, display.Address(a))
	}
	if err := v.answered(question{Addresses: v.page.Addresses}, s); err != nil {
		return ucp.Address{}, err
	}
	if typed := v.request.Answer.Address; typed != nil {
		typed.Country = strings.ToUpper(typed.Country)
		return *typed, nil
	}
	return chosen(v.question.Addresses, v.request.Answer)
}

func (v *visit) changeInstrument(context.Context, *checkout.Checkout) (ucp.Instrument, error) {
	var q question
	s := sheet{Title: "Choose how to pay", Agree: "Use this"}
	for _, in := range v.page.Instruments {
		in.Credential = nil
		q.Instruments, s.Choices = append(q.Instruments, in), append(s.Choices, instrumentText(in))
	}
	if err := v.answered(q, s); err != nil {
		return ucp.Instrument{}, err
	}
	return chosen(v.question.Instruments, v.request.Answer)
}

func (v *visit) confirmPayment(_ context.Context, p Payment) error {
	if v.request.Answer == nil && !v.request.Activated {
		return refuseGesture
	}
	q := question{Checkout: p.Checkout, Instruments: ucp.Instruments{p.Instrument}}
	if err := v.answered(q, paymentSheet(v.record.Business, p)); err != nil {
		return err
	}
	shown := v.question
	if shown.Checkout == nil || len(shown.Instruments) != 1 || shown.Instruments[0].ID != p.Instrument.ID {
		return refuseTerms.because(errors.New("the instrument is not the one that the buyer saw"))
	}
	return sameTerms(shown.Checkout, p.Checkout)
}

func (v *visit) openWindow(_ context.Context, url string) error {
	return v.answered(question{}, sheet{Title: "Open a link to " + hostOf(url), Rows: [][2]string{{"Link", url}}, Link: url, Agree: "Open"})
}

func instrumentText(in ucp.Instrument) string {
	d := cmp.Or(in.Display, &ucp.InstrumentDisplay{})
	return cmp.Or(d.Description, display.Join(" •••• ", cmp.Or(d.Brand, in.Type), d.LastDigits))
}
