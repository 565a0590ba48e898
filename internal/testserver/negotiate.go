package testserver

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"
)

// LoopbackClient dials only this machine, whatever URL a request names.
func LoopbackClient() *http.Client {
	dial := func(ctx context.Context, network, address string) (net.Conn, error) {
		host, port, _ := net.SplitHostPort(address)
		if host == "localhost" {
			host = "127.0.0.1"
		}
		if ip, err := netip.ParseAddr(host); err != nil || !ip.IsLoopback() {
			return nil, errors.New("the test business reaches only loopback addresses")
		}
		return new(net.Dialer).DialContext(ctx, network, net.JoinHostPort(host, port))
	}
	return &http.Client{
		Transport: &http.Transport{DialContext: dial}, Timeout: 10 * time.Second,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// agentProfile reads the UCP-Agent header.
func agentProfile(h http.Header) string {
	_, rest, _ := strings.Cut(h.Get("Ucp-Agent"), `profile="`)
	url, _, closed := strings.Cut(rest, `"`)
	if !closed {
		return ""
	}
	return url
}

// platformProfile fetches a profile once, without the lock.
func (s *Server) platformProfile(ctx context.Context, url string) (obj, *reply) {
	s.mu.Lock()
	profile := s.platforms[url]
	s.mu.Unlock()
	if profile != nil {
		return profile, nil
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil || req.URL.Host == "" {
		return nil, refuse(http.StatusBadRequest, "invalid_profile_url", "the request names no platform profile")
	}
	resp, err := s.Client.Do(req)
	if err != nil {
		return nil, refuse(http.StatusFailedDependency, "profile_unreachable", "the platform's profile cannot be fetched: %v", err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, 1<<20))
	if err != nil || resp.StatusCode != http.StatusOK {
		return nil, refuse(http.StatusFailedDependency, "profile_unreachable", "the platform's profile answered HTTP %d", resp.StatusCode)
	}
	if profile, err = parse(body); err != nil || profile.obj("ucp").obj("services") == nil {
		return nil, refuse(http.StatusUnprocessableEntity, "profile_malformed", "the platform's profile has no ucp.services")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.platforms[url] = profile
	return profile, nil
}

// negotiate sets the request's active capabilities.
func (r *request) negotiate() *reply {
	meta := r.platform.obj("ucp")
	if theirs, ours := meta.str("version"), date(r.release); theirs > ours || r.release >= april && theirs != ours {
		return refuse(http.StatusUnprocessableEntity, "version_unsupported", "this endpoint speaks %s, not %s", ours, theirs)
	}
	offered := r.s.capabilities(r.release)
	r.active = slices.DeleteFunc(offered, func(c capability) bool { return r.platformEntry(c.name) == nil })
	for before := -1; before != len(r.active); {
		before = len(r.active)
		r.active = slices.DeleteFunc(slices.Clone(r.active), func(c capability) bool {
			return c.extends != nil && !slices.ContainsFunc(c.extends, r.has)
		})
	}
	if !r.has(r.op.capability) {
		return fail("capabilities_incompatible", "%s was not negotiated", r.op.capability)
	}
	return nil
}

// platformEntry returns the platform's entry for a capability, or nil.
func (r *request) platformEntry(name string) obj {
	meta := r.platform.obj("ucp")
	for _, entry := range meta.objs("capabilities") {
		if entry.str("name") == name {
			return entry
		}
	}
	for _, entry := range meta.obj("capabilities").objs(name) {
		if r.release < april || entry.str("version") == r.release {
			return entry
		}
	}
	return nil
}

func (r *request) has(name string) bool {
	return slices.ContainsFunc(r.active, func(c capability) bool { return c.name == name })
}

// meta returns the "ucp" member of a reply about one capability.
func (r *request) meta(root string) obj {
	relevant := slices.DeleteFunc(slices.Clone(r.active), func(c capability) bool {
		return c.name != root && !slices.Contains(c.extends, root)
	})
	return obj{"version": date(r.release), "capabilities": renderCapabilities(r.release, relevant)}
}
