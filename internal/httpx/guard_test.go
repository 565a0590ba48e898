package httpx

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"
)

type fakeResolver map[string][]string

func (r fakeResolver) LookupNetIP(_ context.Context, _, host string) (ips []netip.Addr, _ error) {
	for _, s := range r[host] {
		ips = append(ips, netip.MustParseAddr(s))
	}
	return ips, nil
}

// dialled returns what a request would dial. Nothing is resolved or dialled for real.
func dialled(t *testing.T, cfg Config, target string, answers ...string) (addresses []string, refused bool) {
	t.Helper()
	cfg.Timeout, cfg.Guard.Resolver = time.Minute, fakeResolver{"shop.example": answers}
	cfg.Guard.Dial = func(_ context.Context, _, address string) (net.Conn, error) {
		addresses = append(addresses, address)
		return nil, errors.New("the fake dialer connects to nothing")
	}
	_, err := New(cfg).Get(t.Context(), target, 1)
	if e, _ := errors.AsType[*Error](err); e == nil || e.Attempts != 0 {
		t.Fatalf("%s: %v is not a request that never left", target, err)
	}
	return addresses, errors.As(err, new(*BlockedError))
}

func TestGuardRefusesSpecialAddresses(t *testing.T) {
	for ip := range strings.FieldsSeq(`127.0.0.1 0.0.0.0 0.1.2.3 10.0.0.1 172.31.0.1 192.168.0.1 169.254.0.1 100.64.0.1 192.0.0.8 198.18.0.1
		203.0.113.1 224.0.0.1 255.255.255.255 :: ::1 ::ffff:10.0.0.1 ::10.0.0.1 fe80::1 fd00::1 fec0::1 ff02::1 64:ff9b::a00:1 64:ff9b:1::1 2002:a00:1:: 2001::1`) {
		for _, target := range []string{"https://shop.example/", "https://" + net.JoinHostPort(ip, "443")} {
			if got, refused := dialled(t, Config{}, target, ip); got != nil || !refused {
				t.Errorf("%s at %s: dialled %v", target, ip, got)
			}
		}
	}
}

func TestGuard(t *testing.T) {
	const public = "11.22.33.44"
	loopback := Config{Guard: Guard{LoopbackOnly: true}}
	office := Config{Guard: Guard{Allowed: []netip.Prefix{netip.MustParsePrefix("10.1.0.0/16")}}}
	proxied := Config{Proxy: &url.URL{Scheme: "http", Host: "proxy.example:3128"}}
	for _, c := range []struct {
		cfg             Config
		target, answers string
		want            []string
	}{
		{Config{}, "https://shop.example", "10.0.0.1 " + public + " 2a00::1", []string{public + ":443", "[2a00::1]:443"}},
		{Config{}, "http://shop.example", public, nil},
		{Config{}, "https://user@shop.example", public, nil},
		{Config{}, "file:///etc/hosts", public, nil},
		{loopback, "http://shop.example:81", "127.0.0.2", []string{"127.0.0.2:81"}},
		{loopback, "https://shop.example", public, nil},
		{office, "https://shop.example", "10.2.0.1 10.1.0.1", []string{"10.1.0.1:443"}},
		{proxied, "https://shop.example", public, []string{"proxy.example:3128"}},
		{proxied, "https://shop.example", "10.0.0.1", nil},
	} {
		if got, refused := dialled(t, c.cfg, c.target, strings.Fields(c.answers)...); !slices.Equal(got, c.want) || refused != (c.want == nil) {
			t.Errorf("%s at %s: dialled %v, want %v", c.target, c.answers, got, c.want)
		}
	}
}
