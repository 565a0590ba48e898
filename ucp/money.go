package ucp

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	amounts "github.com/ucpkit/ucpkit/internal/amount"
	"github.com/ucpkit/ucpkit/internal/wire"
)

// Money is an amount in a currency's ISO 4217 minor units: cents for USD, yen
// for JPY, fils for KWD.
type Money struct {
	Amount   int64  `json:"amount" ucp:"required"`
	Currency string `json:"currency"`
	Extra    Extra  `json:"-"`
}

// Exponent returns how many decimal places a currency's minor unit has in ISO
// 4217. It is 2 for a code that the standard does not list.
func Exponent(currency string) int {
	// Not x/text/currency: it follows CLDR, which differs for IQD, IDR and others.
	switch strings.ToUpper(currency) {
	case "BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW", "PYG", "RWF", "UGX", "UYI", "VND", "VUV", "XAF", "XOF", "XPF":
		return 0
	case "BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND":
		return 3
	case "CLF", "UYW":
		return 4
	}
	return 2
}

// Decimal returns the amount in major units, such as "12.50".
func (m Money) Decimal() string { return decimal(m.Amount, Exponent(m.Currency)) }

// String returns the amount and its currency: "12.50 USD", "1250 JPY", "1.250 KWD".
func (m Money) String() string { return strings.TrimSpace(m.Decimal() + " " + m.Currency) }

// ParseMoney reads an amount in major units, such as "12.50". It refuses
// grouping marks, and more decimal places than the currency has.
func ParseMoney(amount, currency string) (Money, error) {
	currency = strings.ToUpper(currency)
	if len(currency) != 3 || strings.Trim(currency, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
		return Money{}, fmt.Errorf("ucp: currency %q is not a three-letter ISO 4217 code", currency)
	}
	digits, negative := strings.CutPrefix(amount, "-")
	whole, fraction, dotted := strings.Cut(digits, ".")
	if whole == "" || dotted && fraction == "" || strings.Trim(whole+fraction, "0123456789") != "" {
		return Money{}, fmt.Errorf("ucp: amount %q is not a plain decimal number such as 12.50", amount)
	}
	places := Exponent(currency)
	if len(fraction) > places {
		return Money{}, fmt.Errorf("ucp: amount %q has more decimal places than %s, which has %d", amount, currency, places)
	}
	n, err := strconv.ParseInt(whole+fraction+strings.Repeat("0", places-len(fraction)), 10, 64)
	if err != nil || n > wire.MaxInt {
		return Money{}, fmt.Errorf("ucp: amount %q is too large", amount)
	}
	if negative {
		n = -n
	}
	return Money{Amount: n, Currency: currency}, nil
}

func decimal(n int64, places int) string {
	digits, negative := strings.CutPrefix(strconv.FormatInt(n, 10), "-")
	if places > 0 {
		digits = strings.Repeat("0", max(0, places+1-len(digits))) + digits
		digits = digits[:len(digits)-places] + "." + digits[len(digits)-places:]
	}
	if negative {
		return "-" + digits
	}
	return digits
}

// A TotalType says what an entry of Totals is for.
type TotalType string

// The well-known types of total.
const (
	TotalSubtotal      TotalType = "subtotal"
	TotalItemsDiscount TotalType = "items_discount"
	TotalDiscount      TotalType = "discount"
	TotalFulfillment   TotalType = "fulfillment"
	TotalTax           TotalType = "tax"
	TotalFee           TotalType = "fee"
	TotalTotal         TotalType = "total"
)

// A Total is one entry of a price breakdown. Discounts are negative.
type Total struct {
	Type        TotalType   `json:"type"`
	DisplayText string      `json:"display_text,omitzero"`
	Amount      int64       `json:"amount" ucp:"required"`
	Lines       []TotalLine `json:"lines,omitzero"`
	Extra       Extra       `json:"-"`
}

// A TotalLine itemises a Total, such as one tax among several.
type TotalLine struct {
	DisplayText string `json:"display_text"`
	Amount      int64  `json:"amount" ucp:"required"`
	Extra       Extra  `json:"-"`
}

// Totals is a price breakdown. Show it in the order given, and never replace
// an amount with one of your own.
type Totals []Total

// Amount returns the sum of the entries of one type, and whether there is any.
func (ts Totals) Amount(typ TotalType) (int64, bool) {
	var sum amounts.Sum
	found := false
	for _, t := range ts {
		if t.Type == typ {
			sum.Add(t.Amount)
			found = true
		}
	}
	return sum.Int64(), found
}

// Check returns an error unless there is exactly one total, the other entries
// add up to it, and each entry's lines add up to that entry.
func (ts Totals) Check() error {
	var sum, total int64
	totals, inRange := 0, true
	add := func(sum *int64, n int64) {
		*sum += n
		inRange = inRange && max(n, *sum) <= wire.MaxInt && min(n, *sum) >= -wire.MaxInt
	}
	for i, t := range ts {
		var lines int64
		for _, l := range t.Lines {
			add(&lines, l.Amount)
		}
		if len(t.Lines) > 0 && lines != t.Amount {
			return fmt.Errorf("the lines of totals[%d] add up to %d, not %d", i, lines, t.Amount)
		}
		if t.Type == TotalTotal {
			total, totals = t.Amount, totals+1
		} else {
			add(&sum, t.Amount)
		}
	}
	switch {
	case !inRange:
		return errors.New("the totals are beyond ±(2^53-1)")
	case totals != 1:
		return fmt.Errorf("the totals have %d entries of type total, want 1", totals)
	case len(ts) > 1 && sum != total:
		return fmt.Errorf("the totals add up to %d, but the total is %d", sum, total)
	}
	return nil
}
