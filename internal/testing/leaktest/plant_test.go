package leaktest

import (
	"crypto"
	"crypto/ed25519"
	"encoding/json"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"unsafe"

	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	module       = "github.com/ucpkit/ucpkit/"
	secret       = "hunter"
	secretNumber = 48.123456
)

// spellings are the secrets as text, base64, hex and lists of bytes.
var spellings = []string{secret, "aHVudGVy", "68756e746572", "104 117 110 116", "0x68, 0x75, 0x6e", "48.12345"}

// public lists the types and fields that a log may show. All other text, bytes
// and fractions are private, so a new field is private until it is listed.
var public = strings.Fields(`
	agent.Tool agent.Approval.Business
	ap2.Item ap2.Merchant ap2.PISP ap2.Instrument.Type ap2.Proposal.Business ap2.Receipt.Code
	catalog.Availability catalog.Barcode catalog.Category catalog.Fulfillment catalog.FulfillmentMethod
	catalog.Input catalog.Media catalog.MediaSource catalog.Option catalog.OptionValue catalog.PriceFilter
	catalog.PriceRange catalog.Product catalog.Rating catalog.Selection catalog.Seller catalog.Variant
	catalog.BusinessResult.Business catalog.Destination.Country
	embedded.frame.Origin embedded.frame.Kind
	identity.ProviderOffer identity.Scope identity.Server identity.Link.Business identity.Link.Scopes
	identity.Provider.Issuer identity.Registration.ID identity.Request.Scopes
	location.Amenity location.ExceptionHours location.Filters location.Hours location.HoursFilter location.Input
	location.Area.Country location.Location.Name
	negotiate.A2A negotiate.Drop negotiate.OperationEvent negotiate.Config.ProfileURL peer.Business.Origin
	order.Payment order.Quantity order.Sender order.Event.Business order.Event.ID
	payment.Caller payment.Declaration payment.GooglePayTransaction payment.Group payment.NoMatchError
	payment.Card.Brand payment.Offer.Name payment.Source.Handlers
	permalink.Config pgstore.Config
	purchase.Budget purchase.Polling purchase.Settlement purchase.Purchase.ID purchase.Purchase.Business purchase.Request.ID
	shopify.Attribute shopify.Highlights shopify.MinRating shopify.Offer shopify.RatingFilter shopify.Seller
	shopify.ShopAccounts shopify.ShopPay shopify.Place.Country
	ucp.Allocation ucp.AvailableInstrument ucp.Benefit ucp.Capabilities ucp.Capability ucp.Challenge ucp.Consent
	ucp.ConsentChoice ucp.Description ucp.Earning ucp.EarningForecast ucp.FulfillmentOption ucp.Item ucp.JWK ucp.Link
	ucp.Measure ucp.Money ucp.Operation ucp.PageRequest ucp.Pagination ucp.Parents ucp.PaymentPreference
	ucp.PaymentSchedule ucp.PaymentTerm ucp.Policy ucp.QuantityUnit ucp.Requirements ucp.Reward ucp.RewardCurrency
	ucp.Service ucp.Services ucp.Tier ucp.Total ucp.TotalLine ucp.UnitPrice ucp.VersionRange ucp.Violation ucp.Warning
	ucp.Address.Country ucp.AffiliateAttribution.Provider ucp.Context.Country ucp.Credential.Type
	ucp.Error.Business ucp.Error.Code ucp.Error.Detail ucp.Error.IdempotencyKey ucp.Error.Operation ucp.Error.RequestID
	ucp.Instrument.HandlerID ucp.Instrument.Type ucp.InstrumentDisplay.Brand ucp.Key.ID ucp.Message.Code
	ucp.PaymentHandler.ID ucp.Response.RequestID checkout.Checkout.Currency
`)

// A usersStore stands for a store that holds its database's password.
type usersStore struct {
	store.Store
	Password string
}

// A planter fills a value, unexported fields included. Each secret names the
// field that it is in.
type planter struct{ open []reflect.Type }

func planted(t reflect.Type) reflect.Value {
	v := reflect.New(t)
	new(planter).fill(v.Elem(), t.String(), slices.Contains(public, t.String()))
	return v
}

func (p *planter) fill(v reflect.Value, field string, isPublic bool) {
	t := v.Type()
	if slices.Contains(p.open, t) {
		return
	}
	p.open = append(p.open, t)
	defer func() { p.open = p.open[:len(p.open)-1] }()

	text, number := secret+":"+field, secretNumber
	if isPublic {
		text, number = "shown", 1
	}
	if p.fillSpecial(v, text) {
		return
	}
	ours := strings.HasPrefix(t.PkgPath(), module)
	switch t.Kind() {
	case reflect.String:
		if ours { // a status, a kind or a release
			text = "shown"
		}
		v.SetString(text)
	case reflect.Float64:
		v.SetFloat(number)
	case reflect.Pointer:
		v.Set(reflect.New(t.Elem()))
		p.fill(v.Elem(), field, isPublic)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(t, 1, 1))
		p.fill(v.Index(0), field, isPublic)
	case reflect.Map:
		key, element := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
		p.fill(key, field, isPublic)
		p.fill(element, field, isPublic)
		v.Set(reflect.MakeMap(t))
		v.SetMapIndex(key, element)
	case reflect.Struct:
		if ours {
			p.fillFields(v)
		}
	default:
	}
}

func (p *planter) fillFields(v reflect.Value) {
	owner := v.Type().String()
	for f, value := range v.Fields() {
		name := owner + "." + f.Name
		settable := reflect.NewAt(f.Type, unsafe.Pointer(value.UnsafeAddr())).Elem() //nolint:gosec // fmt reads unexported fields too
		p.fill(settable, name, slices.Contains(public, owner) || slices.Contains(public, name))
	}
}

func (p *planter) fillSpecial(v reflect.Value, text string) bool {
	switch v := v.Addr().Interface().(type) {
	case *ucp.Secret:
		*v = ucp.NewSecret(secret)
	case *[]byte:
		*v = []byte(text)
	case *json.RawMessage:
		*v = json.RawMessage(`"` + text + `"`)
	case *json.Number:
		*v = "1"
	case *url.URL:
		*v = url.URL{Scheme: "https", User: url.UserPassword("user", text), Host: "proxy.example"}
	case *crypto.Signer:
		*v = ed25519.PrivateKey(secret)
	case *store.Store:
		*v = usersStore{Password: secret}
	case *error:
		*v = ucp.ErrNotFound
		if !slices.Contains(p.open, reflect.TypeFor[ucp.Error]()) {
			*v = planted(reflect.TypeFor[ucp.Error]()).Interface().(error)
		}
	default:
		return false
	}
	return true
}
