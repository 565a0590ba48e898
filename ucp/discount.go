package ucp

// Discounts are the codes that were entered and what they, or the business's
// own rules, took off.
type Discounts struct {
	// Codes replaces the whole set. An empty slice clears it, and nil is not sent.
	Codes   []string          `json:"codes,omitzero"`
	Applied []AppliedDiscount `json:"applied,omitzero" ucp:"response"` // response only
	Extra   Extra             `json:"-"`
}

// DiscountCodes returns discounts that set exactly these codes. With none, it
// clears those entered before.
func DiscountCodes(codes ...string) *Discounts {
	return &Discounts{Codes: append([]string{}, codes...)}
}

// An AppliedDiscount is a discount that the business granted.
type AppliedDiscount struct {
	Code  string `json:"code,omitzero"`
	Title string `json:"title"`
	// Amount is positive, unlike the discount's entry in Totals.
	Amount    int64  `json:"amount" ucp:"required"`
	Automatic bool   `json:"automatic,omitzero"`
	Method    string `json:"method,omitzero"` // "each" or "across"
	Priority  int    `json:"priority,omitzero"`
	// Provisional discounts rest on the claim in Eligibility, which the
	// business verifies at completion.
	Provisional bool         `json:"provisional,omitzero"`
	Eligibility string       `json:"eligibility,omitzero"`
	Allocations []Allocation `json:"allocations,omitzero"`
	Extra       Extra        `json:"-"`
}

// An Allocation is the share of a discount that fell on one part of a checkout.
type Allocation struct {
	Path   string `json:"path"` // a JSONPath
	Amount int64  `json:"amount" ucp:"required"`
	Extra  Extra  `json:"-"`
}
