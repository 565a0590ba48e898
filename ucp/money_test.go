package ucp_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/ucp"
)

func TestMoney(t *testing.T) {
	for want, m := range map[string]ucp.Money{
		"12.50 USD": {Amount: 1250, Currency: "USD"}, "-0.05 EUR": {Amount: -5, Currency: "EUR"}, "0.00 USD": {Currency: "USD"},
		"1250 JPY": {Amount: 1250, Currency: "JPY"}, "1.250 KWD": {Amount: 1250, Currency: "KWD"},
		"0.007 IQD": {Amount: 7, Currency: "IQD"}, "1.0000 CLF": {Amount: 10000, Currency: "CLF"},
	} {
		amount, currency, _ := strings.Cut(want, " ")
		if back, err := ucp.ParseMoney(amount, currency); m.String() != want || err != nil || back.Amount != m.Amount {
			t.Errorf("%s: printed %s, parsed %v, %v", want, m, back, err)
		}
	}
	for _, bad := range []string{"1,000 USD", "1.005 USD", "1.5 JPY", "1. USD", ".5 USD", "1e3 USD", "--1 USD", "1 $", "99999999999999999 USD", " USD"} {
		amount, currency, _ := strings.Cut(bad, " ")
		if m, err := ucp.ParseMoney(amount, currency); err == nil {
			t.Errorf("%q parsed as %v", bad, m)
		}
	}
}

func TestTotalsCheck(t *testing.T) {
	entry := func(typ ucp.TotalType, amount int64, lines ...int64) ucp.Total {
		total := ucp.Total{Type: typ, Amount: amount}
		for _, l := range lines {
			total.Lines = append(total.Lines, ucp.TotalLine{Amount: l})
		}
		return total
	}
	for want, totals := range map[string]ucp.Totals{
		"<nil>":            {entry("subtotal", 100), entry("discount", -10), entry("eco_fee", 3, 1, 2), entry("total", 93)},
		"add up to 110":    {entry("subtotal", 100), entry("discount", 10), entry("total", 90)},
		"0 entries":        {entry("subtotal", 100)},
		"2 entries":        {entry("subtotal", 100), entry("total", 100), entry("total", 100)},
		"totals[0] add up": {entry("subtotal", 100, 60, 30), entry("total", 100)},
		"beyond":           {entry("subtotal", 1<<63-1), entry("fee", 1<<63-1), entry("fee", 3), entry("total", 1)},
	} {
		if got := fmt.Sprint(totals.Check()); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func ExampleMoney() {
	for _, currency := range []string{"USD", "JPY", "KWD"} {
		fmt.Println(ucp.Money{Amount: 1250, Currency: currency})
	}
	// Output:
	// 12.50 USD
	// 1250 JPY
	// 1.250 KWD
}

func ExampleLineItem_QuantityText() {
	line := ucp.NewLineItem("bananas", 150)
	line.Item.QuantityUnit = &ucp.QuantityUnit{Unit: "LBR", Scale: 2, DisplayText: "lb"}
	fmt.Println(line.QuantityText())
	// Output: 1.50 lb
}
