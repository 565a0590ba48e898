package release

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/idna"
)

// CheckBinding returns an error unless the host of rawURL owns a
// reverse-domain name: com.example.pay is owned by example.com and by
// pay.example.com, and not by cdn.example.com.
func CheckBinding(name, rawURL string) error {
	u, err := url.Parse(rawURL)
	switch {
	case err != nil || u.Scheme != "https":
		return errors.New("is not an HTTPS URL")
	case u.User != nil:
		return errors.New("holds a user name")
	}
	host := strings.TrimSuffix(u.Hostname(), ".")
	if _, err := netip.ParseAddr(host); err == nil {
		return errors.New("is on an IP address")
	}
	if len(host) > 4*253 { // longer than any name in UTF-8, and punycode takes quadratic time
		return errors.New("has an invalid host")
	}
	if host, err = idna.Lookup.ToASCII(host); err != nil {
		return errors.New("has an invalid host")
	}
	labels := strings.Split(host, ".")
	if len(labels) < 2 || slices.Contains(labels, "") {
		return errors.New("has no registrable host")
	}
	slices.Reverse(labels)
	if authority := strings.Join(labels, "."); name != authority && !strings.HasPrefix(name, authority+".") {
		return fmt.Errorf("is on %s, which does not own the name", host)
	}
	return nil
}
