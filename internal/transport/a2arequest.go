package transport

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	keyPrefix      = "a2a.ucp."
	keyCheckout    = keyPrefix + "checkout"
	keyPayment     = keyCheckout + ".payment"
	keyPaymentData = keyCheckout + ".payment_data"

	// opComplete is the one operation whose request the binding defines.
	opComplete = "complete_checkout"
	opCancel   = "cancel_checkout"
)

type a2aMessage struct {
	Kind      string    `json:"kind,omitzero"`
	Role      string    `json:"role"`
	MessageID string    `json:"messageId"`
	ContextID string    `json:"contextId,omitzero"`
	TaskID    string    `json:"taskId,omitzero"`
	Parts     []a2aPart `json:"parts"`
}

// A part is read by what it holds, since agents tag it with "kind" or "type",
// and A2A 1.0 with neither.
type a2aPart struct {
	Kind string          `json:"kind,omitzero"`
	Text string          `json:"text,omitzero"`
	Data json.RawMessage `json:"data,omitzero"`
}

func (p a2aPart) isObject() bool { return len(p.Data) > 0 && p.Data[0] == '{' }

func dataPart(members ucp.Extra) a2aPart {
	data, _ := wire.Marshal(members) // each has been decoded or encoded already
	return a2aPart{Data: data}
}

// parts frames a call: the action, with arguments laid out as over MCP, and
// for a completion a second part with the payment.
func (t *a2a) parts(c *Call, a *agent) ([]a2aPart, error) {
	if c.Text != "" {
		return []a2aPart{{Text: c.Text}}, nil
	}
	var body, payment ucp.Extra
	if c.Body != nil {
		if _, err := wire.Decode(c.Body, &body, t.MaxDepth); err != nil {
			return nil, err
		}
	}
	if c.Op.Name == opComplete {
		var err error
		if payment, err = a.takePayment(&body); err != nil {
			return nil, err
		}
	}
	if c.ID != "" {
		delete(body, "id")
	}
	action := ucp.Extra{}
	if c.Op.Argument == "" {
		maps.Copy(action, body)
	} else if body != nil {
		action[c.Op.Argument] = dataPart(body).Data
	}
	wire.Put(&action, "action", t.action(c.Op))
	if c.ID != "" {
		wire.Put(&action, "id", c.ID)
	}
	if payment == nil {
		return []a2aPart{dataPart(action)}, nil
	}
	return []a2aPart{dataPart(action), dataPart(payment)}, nil
}

// takePayment moves the members that have keys of their own out of a
// completion's body, so that no credential is sent twice.
func (a *agent) takePayment(body *ucp.Extra) (ucp.Extra, error) {
	part := ucp.Extra{}
	for member, key := range map[string]string{"risk_signals": keyCheckout + ".risk_signals", "signals": keyCheckout + ".signals", "ap2": "ap2"} {
		if raw := (*body)[member]; raw != nil {
			part[key] = raw
			wire.Drop(body, member)
		}
	}

	key := keyPayment
	if a.paymentData {
		key = keyPaymentData
	}
	key = cmp.Or(a.A2A.PaymentKey, key)
	bare := a.A2A.BareInstrument || strings.HasSuffix(key, ".payment_data")

	payment := (*body)["payment"]
	var instrument ucp.Extra
	wire.Take(body, "payment_data", &instrument)
	wire.Drop(body, "payment", "payment_data")
	switch {
	case instrument != nil && bare:
		payment = dataPart(instrument).Data
	case instrument != nil:
		instrument["selected"] = []byte("true")
		payment, _ = wire.Marshal(map[string][]ucp.Extra{"instruments": {instrument}})
	case payment == nil:
		return nil, errors.New("the completion has no payment")
	case bare:
		var all struct {
			Instruments []ucp.Extra `json:"instruments"`
		}
		if err := wire.Unmarshal(payment, &all); err != nil {
			return nil, err
		}
		chosen := slices.DeleteFunc(all.Instruments, func(in ucp.Extra) bool { return string(in["selected"]) != "true" && in["amount"] == nil })
		if len(chosen) != 1 {
			return nil, errors.New("this agent takes exactly one selected instrument")
		}
		payment = dataPart(chosen[0]).Data
	}
	part[key] = payment
	return part, nil
}
