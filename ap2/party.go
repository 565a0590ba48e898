package ap2

import (
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Merchant is a business as mandates name it. Two are the same if their IDs
// are, and their Websites unless one has none.
type Merchant struct {
	ID      string `json:"id"`
	Name    string `json:"name"`
	Website string `json:"website,omitzero"`
}

// MerchantOf names a business by its origin, which it cannot choose freely. UCP
// gives a business no other id.
func MerchantOf(shop *negotiate.Business) Merchant {
	origin := shop.Origin()
	_, host, _ := strings.Cut(origin, "://")
	return Merchant{ID: origin, Name: host, Website: origin}
}

func (m Merchant) is(other Merchant) bool {
	return m.ID != "" && m.ID == other.ID && (m.Website == "" || other.Website == "" || m.Website == other.Website)
}

// An Instrument is a means of payment as mandates name it. Two are the same if
// their IDs and Types are.
type Instrument struct {
	ID          string `json:"id"`
	Type        string `json:"type"`
	Description string `json:"description,omitzero"`
}

// InstrumentOf names an instrument, without its credential.
func InstrumentOf(in ucp.Instrument) Instrument {
	named := Instrument{ID: in.ID, Type: in.Type}
	if d := in.Display; d != nil {
		if named.Description = d.Description; d.Description == "" {
			named.Description = strings.TrimSpace(d.Brand + " " + d.LastDigits)
		}
	}
	return named
}

func (i Instrument) is(other Instrument) bool {
	return i.ID != "" && i.ID == other.ID && i.Type == other.Type
}

// A PISP is a payment initiation service provider.
type PISP struct {
	LegalName  string `json:"legal_name"`
	BrandName  string `json:"brand_name"`
	DomainName string `json:"domain_name"`
}

// A Payment is what one payment mandate authorises.
type Payment struct {
	Payee      Merchant
	Amount     ucp.Money
	Instrument Instrument
	// PISP is zero if there is none.
	PISP PISP
	// ExecutionDate is zero for a payment that is made at once.
	ExecutionDate time.Time
}

func (p Payment) is(other Payment) bool {
	return p.Payee.is(other.Payee) && p.Instrument.is(other.Instrument) && p.PISP == other.PISP &&
		p.Amount.Amount == other.Amount.Amount && sameCurrency(p.Amount, other.Amount) &&
		p.ExecutionDate.Unix() == other.ExecutionDate.Unix()
}

func sameCurrency(a, b ucp.Money) bool { return strings.EqualFold(a.Currency, b.Currency) }

// content returns a closed payment mandate's claims.
func (p Payment) content(checkoutHash string) sdjwt.Object {
	content := sdjwt.Object{
		"vct": vctPayment, "transaction_id": checkoutHash, "payee": p.Payee, "payment_instrument": p.Instrument,
		"payment_amount": sdjwt.Object{"amount": p.Amount.Amount, "currency": p.Amount.Currency},
	}
	if p.PISP != (PISP{}) {
		content["pisp"] = p.PISP
	}
	if !p.ExecutionDate.IsZero() {
		content["execution_date"] = formatDate(p.ExecutionDate)
	}
	return content
}

func readPayment(content sdjwt.Object) (p Payment, checkoutHash string, err error) {
	var c struct {
		TransactionID string     `json:"transaction_id" ucp:"required"`
		Payee         Merchant   `json:"payee" ucp:"required"`
		Amount        ucp.Money  `json:"payment_amount" ucp:"required"`
		Instrument    Instrument `json:"payment_instrument" ucp:"required"`
		PISP          PISP       `json:"pisp"`
		ExecutionDate string     `json:"execution_date"`
	}
	if err := sdjwt.Bind(content, &c); err != nil {
		return p, "", badToken("the payment mandate", err)
	}
	date, ok := parseDate(c.ExecutionDate)
	if !ok || c.Amount.Amount < 0 || c.Amount.Currency == "" || c.Payee.ID == "" || c.Instrument.ID == "" {
		return p, "", refuse(ErrInvalid, "the payment mandate's payee, amount, instrument or execution_date is unusable")
	}
	return Payment{c.Payee, c.Amount, c.Instrument, c.PISP, date}, c.TransactionID, nil
}

func formatDate(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// parseDate reads a time, or a day, which begins in UTC. Empty gives zero.
func parseDate(text string) (time.Time, bool) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, !t.IsZero()
		}
	}
	return time.Time{}, text == ""
}
