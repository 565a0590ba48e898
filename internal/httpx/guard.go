package httpx

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"
)

// A BlockedError is a URL, an address or a redirect that the policy refuses.
type BlockedError struct{ Reason string }

func (e *BlockedError) Error() string { return e.Reason }

func blocked(format string, args ...any) error { return &BlockedError{fmt.Sprintf(format, args...)} }

// A Resolver looks up host names. *net.Resolver is one.
type Resolver interface {
	LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error)
}

// A Guard decides which URLs and addresses may be reached.
type Guard struct {
	LoopbackOnly bool
	Allowed      []netip.Prefix // private networks that may be reached after all
	Resolver     Resolver
	Dial         func(ctx context.Context, network, address string) (net.Conn, error)
}

// specialUse lists the IANA special-purpose ranges that netip has no test for,
// and the ranges that embed an IPv4 address.
var specialUse = func() (prefixes []netip.Prefix) {
	for p := range strings.FieldsSeq(`0.0.0.0/8 100.64.0.0/10 192.0.0.0/24 192.0.2.0/24 192.88.99.0/24
		198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 240.0.0.0/4 2001::/23 2001:db8::/32 2002::/16 3fff::/20`) {
		prefixes = append(prefixes, netip.MustParsePrefix(p))
	}
	return prefixes
}()

var (
	globalV6 = netip.MustParsePrefix("2000::/3")
	nat64    = netip.MustParsePrefix("64:ff9b::/96")
)

func public(ip netip.Addr) bool {
	if nat64.Contains(ip) { // how an IPv6-only host reaches IPv4
		b := ip.As16()
		ip = netip.AddrFrom4([4]byte(b[12:]))
	}
	return ip.IsGlobalUnicast() && !ip.IsPrivate() && (ip.Is4() || globalV6.Contains(ip)) && !within(specialUse, ip)
}

func within(prefixes []netip.Prefix, ip netip.Addr) bool {
	return slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Contains(ip) })
}

func (g *Guard) checkAddr(ip netip.Addr) error {
	ip = ip.Unmap().WithZone("")
	switch {
	case g.LoopbackOnly && !ip.IsLoopback():
		return blocked("%s is not a loopback address, and LoopbackOnly is set", ip)
	case !g.LoopbackOnly && !public(ip) && !within(g.Allowed, ip):
		return blocked("%s is not a public address; see LoopbackOnly and Network.AllowedNetworks", ip)
	}
	return nil
}

// CheckURL applies the rules that need no lookup.
func (g *Guard) CheckURL(raw string) (*url.URL, error) {
	u, err := url.Parse(raw)
	switch {
	case err != nil || u.Hostname() == "":
		return nil, blocked("the URL is not absolute and well formed")
	case u.User != nil:
		return nil, blocked("the URL of %s holds a user name", Origin(u))
	case u.Scheme == "http" && !g.LoopbackOnly:
		return nil, blocked("%s is not HTTPS; plain HTTP needs LoopbackOnly", Origin(u))
	case u.Scheme != "http" && u.Scheme != "https":
		return nil, blocked("the URL's scheme %q is not https", u.Scheme)
	}
	return u, nil
}

// resolve returns the addresses of host that may be dialled.
func (g *Guard) resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	ips, err := g.lookup(ctx, host)
	if err != nil {
		return nil, err
	}
	var allowed []netip.Addr
	refusal := fmt.Errorf("%s has no address", host)
	for _, ip := range ips {
		if err := g.checkAddr(ip); err != nil {
			refusal = err
			continue
		}
		allowed = append(allowed, ip.Unmap())
	}
	if allowed == nil {
		return nil, refusal
	}
	return allowed, nil
}

func (g *Guard) lookup(ctx context.Context, host string) ([]netip.Addr, error) {
	if ip, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{ip}, nil
	}
	switch {
	case g.Resolver != nil:
		return g.Resolver.LookupNetIP(ctx, "ip", host)
	case !g.LoopbackOnly:
		return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	case IsLoopback(host):
		return []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()}, nil
	}
	// Not even a DNS query leaves the machine.
	return nil, blocked("%s is not a loopback host, and LoopbackOnly is set", host)
}

// dial connects to the very addresses that it checked, so that a second DNS
// answer cannot redirect it.
func (g *Guard) dial(ctx context.Context, network, address string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	ips, err := g.resolve(ctx, host)
	if err != nil {
		return nil, err
	}
	var errs []error
	for i, ip := range ips {
		share := dialTimeout
		if i < len(ips)-1 {
			share = 2 * time.Second // leave time for the others
		}
		attempt, cancel := context.WithTimeout(ctx, share)
		conn, err := g.dialUnchecked(attempt, network, net.JoinHostPort(ip.String(), port))
		cancel()
		if err == nil {
			return conn, nil
		}
		if errs = append(errs, err); ctx.Err() != nil {
			break
		}
	}
	return nil, errs[0]
}

const dialTimeout = 15 * time.Second

func (g *Guard) dialUnchecked(ctx context.Context, network, address string) (net.Conn, error) {
	if g.Dial != nil {
		return g.Dial(ctx, network, address)
	}
	return (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, network, address)
}
