package httpx

import (
	"net/netip"
	"net/url"
	"strings"
)

// Origin returns scheme://host[:port] in lower case, without a default port.
func Origin(u *url.URL) string {
	host := strings.ToLower(u.Host)
	if port := u.Port(); u.Scheme == "https" && port == "443" || u.Scheme == "http" && port == "80" {
		host = strings.TrimSuffix(host, ":"+port)
	}
	return u.Scheme + "://" + host
}

// OriginOf returns the origin of a URL, or "" if it has none.
func OriginOf(rawURL string) string {
	u, err := url.Parse(rawURL)
	if err != nil || u.Host == "" {
		return ""
	}
	return Origin(u)
}

// IsLoopback reports whether a host is this machine by its spelling alone.
func IsLoopback(host string) bool {
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.Unmap().IsLoopback()
	}
	host = strings.ToLower(host)
	return host == "localhost" || strings.HasSuffix(host, ".localhost")
}

// SafeLink reports whether a buyer may be sent to a URL that a business gave:
// absolute HTTPS with no user name. With loopback set, plain HTTP to this
// machine will do as well.
func SafeLink(raw string, loopback bool) bool {
	u, err := url.Parse(raw)
	if err != nil || u.Hostname() == "" || u.User != nil || strings.ContainsAny(raw, "\\ ") {
		return false
	}
	return u.Scheme == "https" || loopback && u.Scheme == "http" && IsLoopback(u.Hostname())
}
