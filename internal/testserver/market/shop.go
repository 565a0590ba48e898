package market

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/testserver/goods"
)

// A shop's Items have Shopify's ids.
type shop struct {
	Shop
	number   int64
	variants map[string]string // Shopify's id, by the configuration's
}

// host has the shop's tools.
func (s *shop) host() string { return s.Handle + ".myshopify.com" }

// storefront is the host that buyers see.
func (s *shop) storefront() string { return cmp.Or(s.Domain, s.host()) }

func (s *shop) shipsTo(country string) bool {
	if len(s.ShipsTo) == 0 {
		return country != "" && country != "AQ"
	}
	return slices.Contains(s.ShipsTo, country)
}

// item ignores the suffix that a variant's id may have come with.
func (s *shop) item(id string) *goods.Item {
	if i := slices.IndexFunc(s.Items, func(item goods.Item) bool { return item.ID == bare(id) }); i >= 0 {
		return &s.Items[i]
	}
	return nil
}

// bare returns an id or a URL without its query.
func bare(id string) string {
	id, _, _ = strings.Cut(id, "?")
	return id
}

func (m *Market) addShop(settings Shop) error {
	s := &shop{Shop: settings, number: m.number(), variants: map[string]string{}}
	switch {
	case !handleForm.MatchString(s.Handle):
		return errors.New("a handle has only small letters, digits and hyphens")
	case s.Domain != "" && !domainForm.MatchString(s.Domain):
		return fmt.Errorf("the domain %q is not a host name in small letters", s.Domain)
	case m.sites[s.host()] != nil, m.sites[s.Domain] != nil, s.Domain == s.host():
		return errors.New("its handle or its domain is taken")
	}
	s.Items = nil
	for _, l := range goods.Group(settings.Items) {
		product := gid("Product", m.number())
		for _, item := range l.Variants {
			s.variants[item.ID] = gid("ProductVariant", m.number())
			item.ID, item.ListingID, item.ListingTitle = s.variants[item.ID], product, l.Title
			s.Items = append(s.Items, item)
		}
	}
	m.shops = append(m.shops, s)
	m.route(s.host(), "POST "+toolsPath, m.serveTools(s))
	m.mountShopIssuer(s)
	for _, host := range slices.Compact([]string{s.host(), s.storefront()}) {
		m.mountProfiles(host, s)
		m.mountPages(host, s)
	}
	return nil
}

func (m *Market) shop(handle string) *shop {
	if i := slices.IndexFunc(m.shops, func(s *shop) bool { return s.Handle == handle }); i >= 0 {
		return m.shops[i]
	}
	return nil
}

// VariantID returns Shopify's id for an item of the configuration, or "".
func (m *Market) VariantID(handle, itemID string) string {
	if s := m.shop(handle); s != nil {
		return s.variants[itemID]
	}
	return ""
}

// ChangeItem alters the item with Shopify's id, and reports whether there is one.
func (m *Market) ChangeItem(variantID string, change func(*goods.Item)) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, s := range m.shops {
		if item := s.item(variantID); item != nil {
			change(item)
			return true
		}
	}
	return false
}
