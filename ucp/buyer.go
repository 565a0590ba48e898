package ucp

// A Buyer is the person who buys.
type Buyer struct {
	FirstName   string  `json:"first_name,omitzero"`
	LastName    string  `json:"last_name,omitzero"`
	Email       string  `json:"email,omitzero"`
	PhoneNumber string  `json:"phone_number,omitzero"` // E.164
	Consent     Consent `json:"consent,omitzero"`
	Extra       Extra   `json:"-"`
}

// An Address is a postal address and its addressee.
type Address struct {
	FirstName       string `json:"first_name,omitzero"`
	LastName        string `json:"last_name,omitzero"`
	StreetAddress   string `json:"street_address,omitzero"`
	ExtendedAddress string `json:"extended_address,omitzero"`
	Locality        string `json:"address_locality,omitzero"`
	Region          string `json:"address_region,omitzero"`
	PostalCode      string `json:"postal_code,omitzero"`
	Country         string `json:"address_country,omitzero"` // ISO 3166-1 alpha-2
	PhoneNumber     string `json:"phone_number,omitzero"`
	Extra           Extra  `json:"-"`
}

// Context tells a business about the buyer's situation before an address
// does. It is a hint: members that a release lacks are left out of requests.
type Context struct {
	Country    string `json:"address_country,omitzero"`
	Region     string `json:"address_region,omitzero"`
	PostalCode string `json:"postal_code,omitzero"`
	// Location is the id of one of the business's locations.
	Location string `json:"location,omitzero"`
	Intent   string `json:"intent,omitzero"`
	Language string `json:"language,omitzero"` // BCP 47
	Currency string `json:"currency,omitzero"`
	// Eligibility lists claims by reverse-domain name, such as a loyalty programme.
	Eligibility []string            `json:"eligibility,omitzero"`
	Payment     []PaymentPreference `json:"payment,omitzero"`
	Extra       Extra               `json:"-"`
}

// A PaymentPreference names a handler that the buyer would like to pay with.
type PaymentPreference struct {
	Handler string   `json:"handler"`
	Types   []string `json:"types,omitzero"`
	Extra   Extra    `json:"-"`
}

// Signals are what the platform itself observed, for a business's fraud
// checks. Others go in Extra under reverse-domain names. Releases before
// 2026-04-08 take them only when a checkout is completed.
type Signals struct {
	BuyerIP   string `json:"dev.ucp.buyer_ip,omitzero"`
	UserAgent string `json:"dev.ucp.user_agent,omitzero"`
	Extra     Extra  `json:"-"`
}
