package commands

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/diskcache"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// linger is how long a command that has printed its result goes on fetching
// schemas. Each file is kept as it arrives, so the next command goes on from there.
const linger = 500 * time.Millisecond

// cacheDir returns "" if there is to be no cache.
func (a *app) cacheDir() string {
	switch dir := a.Getenv("UCPKIT_CACHE_DIR"); {
	case dir == "off":
		return ""
	case dir != "":
		return dir
	}
	if base := a.Getenv("XDG_CACHE_HOME"); base != "" {
		return filepath.Join(base, "ucpkit")
	}
	if base := a.Getenv("LocalAppData"); base != "" && runtime.GOOS == "windows" {
		return filepath.Join(base, "ucpkit", "cache")
	}
	if home := a.Getenv("HOME"); home != "" {
		return filepath.Join(home, ".cache", "ucpkit")
	}
	return ""
}

// cache returns nil if there is none. What came from this machine has a folder
// of its own, which a new sandbox empties: it may have the last one's address.
func (a *app) cache(loopback bool) *diskcache.Cache {
	dir := a.cacheDir()
	if dir == "" {
		return nil
	}
	if loopback {
		dir = filepath.Join(dir, "local")
	}
	// What a stand-in or a private authority vouched for must not pass for the real host's.
	scope := fmt.Sprintf("%q %q %q", a.Getenv("UCPKIT_SHOPIFY_SANDBOX"), a.Getenv("UCPKIT_CA_FILE"), a.Getenv("UCPKIT_ALLOW_NETWORKS"))
	c := diskcache.New(dir, scope)
	c.WriteOnly = a.live
	return c
}

// useCache gives a platform the cache, if there is one.
func (a *app) useCache(platform *negotiate.Platform, loopback bool) {
	if c := a.cache(loopback); c != nil {
		inner := peer.PlatformOf(platform)
		inner.UseDisk(c)
		a.caching = append(a.caching, inner)
	}
}

// settleCache ends a command's use of the cache. err is the command's error.
func (a *app) settleCache(ctx context.Context, err error) {
	ctx, cancel := context.WithTimeout(ctx, linger)
	defer cancel()
	for _, p := range a.caching {
		if a.shop != nil && mayHaveMoved(err) {
			p.Disk.Forget(a.shop.Origin() + "/.well-known/ucp")
		}
		_ = p.Schemas.Wait(ctx) // the rest is left to the next command
	}
}

// mayHaveMoved reports a failure that a profile which is out of date could cause.
func mayHaveMoved(err error) bool {
	_, fromCall := errors.AsType[*ucp.Error](err)
	return fromCall && !slices.ContainsFunc(unrelatedToProfile, func(kind error) bool { return errors.Is(err, kind) })
}

// unrelatedToProfile are failures that show the endpoint to be right, or send nothing.
var unrelatedToProfile = []error{
	ucp.ErrDryRun, ucp.ErrRateLimited, ucp.ErrOutOfStock, ucp.ErrPaymentDeclined,
	checkout.ErrNeedsBuyer, checkout.ErrPending, checkout.ErrOverLimit, checkout.ErrTermsChanged,
}
