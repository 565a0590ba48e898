package ap2

import (
	"context"
	"time"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Receipt is a business's or a processor's signed answer to a mandate. UCP
// has no field for receipts: they come as the two parties arrange.
type Receipt struct {
	// Accepted is false for a rejection, which has a Code and a Description.
	Accepted          bool
	Code, Description string
	Issuer            string
	IssuedAt          time.Time

	// OrderID is set for an accepted checkout mandate.
	OrderID string
	// PaymentID is set for a payment mandate, and the others if it was accepted.
	PaymentID, PSPConfirmationID, NetworkConfirmationID string
}

// VerifyReceipt checks a receipt's signature, and that it answers this closed mandate.
func VerifyReceipt(ctx context.Context, receipt, mandate ucp.Secret, keys KeyFunc) (*Receipt, error) {
	var c struct {
		Status      string `json:"status"`
		Issuer      string `json:"iss"`
		Reference   string `json:"reference"`
		Code        string `json:"error"`
		Description string `json:"error_description"`
		OrderID     string `json:"order_id"`
		PaymentID   string `json:"payment_id"`
		PSP         string `json:"psp_confirmation_id"`
		Network     string `json:"network_confirmation_id"`
	}
	claims, err := receiptClaims(ctx, receipt.Reveal(), keys)
	if err == nil {
		err = sdjwt.Bind(claims, &c)
	}
	if err != nil {
		return nil, badToken("the receipt", err)
	}
	chain, err := sdjwt.Parse(mandate.Reveal())
	if err != nil {
		return nil, badToken("the mandate", err)
	}
	// AP2's text hashes the last link with its disclosures, and its SDK without.
	last := chain.Last()
	if c.Reference != last.Hash.Digest(last.Text) && c.Reference != last.Hash.Digest(last.JWT) {
		return nil, refuse(ErrScopeMismatch, "the receipt answers another mandate")
	}
	content, _ := last.Content()
	issued, dated, err := sdjwt.Time(claims, "iat")
	accepted, forPayment := c.Status == "Success", content["vct"] == vctPayment
	var missing string
	switch {
	case !forPayment && content["vct"] != vctCheckout:
		return nil, refuse(ErrInvalid, "the mandate is not a closed one")
	case c.Issuer == "" || !dated || err != nil || !accepted && c.Status != "Error":
		missing = "iss, iat, or a status of Success or Error"
	case !accepted && c.Code == "":
		missing = "error"
	case forPayment && (c.PaymentID == "" || accepted && (c.PSP == "" || c.Network == "")):
		missing = "payment_id or a confirmation id"
	case !forPayment && accepted && c.OrderID == "":
		missing = "order_id"
	default:
		return &Receipt{accepted, c.Code, c.Description, c.Issuer, issued, c.OrderID, c.PaymentID, c.PSP, c.Network}, nil
	}
	return nil, refuse(ErrInvalid, "the receipt lacks %s", missing)
}

func receiptClaims(ctx context.Context, jwt string, keys KeyFunc) (sdjwt.Object, error) {
	j, err := jose.Parse(jwt)
	if err != nil {
		return nil, err
	}
	key, err := keys.find(ctx, j.Header)
	if err != nil {
		return nil, err
	}
	if err := j.Verify(key); err != nil {
		return nil, err
	}
	return sdjwt.Decode[sdjwt.Object](j.Payload)
}
