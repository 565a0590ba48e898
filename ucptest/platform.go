package ucptest

import (
	"net/http"
	"strings"

	"github.com/ucpkit/ucpkit/negotiate"
)

// A Platform is a negotiate.Platform whose profiles are served on loopback,
// where a test business can fetch them.
type Platform struct {
	*negotiate.Platform
	// URL is the server's origin.
	URL string
	// Mux serves the profiles under /ucp/. Mount webhooks and callbacks on it.
	Mux *http.ServeMux

	stop func()
}

// NewPlatform starts a platform. It sets cfg's ProfileURL and LoopbackOnly,
// and puts its own URL before a WebhookURL that is only a path. SchemaMirror
// supplies the schemas that cfg's own mirror lacks. It panics if cfg is invalid.
func NewPlatform(cfg negotiate.Config) *Platform {
	l := listen()
	cfg.LoopbackOnly = true
	p, err := newPlatform(cfg, "http://"+l.Addr().String(), "/ucp")
	if err != nil {
		_ = l.Close()
		panic("ucptest: " + err.Error())
	}
	p.stop = serve(l, p.Mux)
	return p
}

// newPlatform mounts the profiles in a folder of origin, and serves nothing.
func newPlatform(cfg negotiate.Config, origin, folder string) (*Platform, error) {
	p := &Platform{URL: origin, Mux: http.NewServeMux()}
	cfg.ProfileURL = origin + folder
	if strings.HasPrefix(cfg.WebhookURL, "/") {
		cfg.WebhookURL = p.URL + cfg.WebhookURL
	}
	if cfg.SchemaMirror == nil {
		cfg.SchemaMirror = SchemaMirror()
	} else {
		cfg.SchemaMirror = overlay{cfg.SchemaMirror, SchemaMirror()}
	}
	var err error
	if p.Platform, err = negotiate.NewPlatform(cfg); err != nil {
		return nil, err
	}
	p.Mux.Handle(folder+"/", p.ProfileHandler())
	return p, nil
}

// Close stops the server and closes the platform's connections.
func (p *Platform) Close() {
	p.stop()
	p.CloseIdleConnections()
}
