package transport

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

const maxCardBytes = 1 << 20

// An agent is what an agent card says. Its Endpoint is where messages go.
type agent struct {
	Endpoint
	extension string
	// v1: it speaks A2A 1.0, and not 0.3. Only then can it have a tenant.
	v1     bool
	tenant string
	// paymentData: payment goes under the first release's key.
	paymentData bool
}

type agentCard struct {
	URL          string           `json:"url"`
	Preferred    string           `json:"preferredTransport"`
	Additional   []agentInterface `json:"additionalInterfaces"`
	Supported    []agentInterface `json:"supportedInterfaces"`
	Capabilities struct {
		Extensions []agentExtension `json:"extensions"`
	} `json:"capabilities"`
	// Extensions is where UCP's example has them.
	Extensions []agentExtension `json:"extensions"`
}

type agentInterface struct {
	URL       string `json:"url"`
	Transport string `json:"transport"`
	Binding   string `json:"protocolBinding"`
	Version   string `json:"protocolVersion"`
	Tenant    string `json:"tenant"`
}

func (in agentInterface) isJSONRPC() bool {
	return in.URL != "" && strings.EqualFold(cmp.Or(in.Transport, in.Binding, "JSONRPC"), "JSONRPC")
}

func (in agentInterface) isV1() bool { return in.Version == "1" || strings.HasPrefix(in.Version, "1.") }

// choose prefers A2A 0.x, in which UCP's binding is written. An interface that
// names no version is taken for 0.x, unless the card says that its URL speaks 1.x.
func (c *agentCard) choose() (agentInterface, bool) {
	all := slices.Concat([]agentInterface{{URL: c.URL, Transport: c.Preferred}}, c.Additional, c.Supported)
	all = slices.DeleteFunc(all, func(in agentInterface) bool { return !in.isJSONRPC() })
	var v1 agentInterface
	if i := slices.IndexFunc(all, agentInterface.isV1); i >= 0 {
		v1 = all[i]
	}
	for _, in := range all {
		if strings.HasPrefix(in.Version, "0.") || in.Version == "" && in.URL != v1.URL {
			return in, true
		}
	}
	return v1, v1.URL != ""
}

type agentExtension struct {
	URI    string `json:"uri"`
	Params struct {
		Capabilities json.RawMessage `json:"capabilities"`
	} `json:"params"`
}

func extensionURI(r *release.Release) string {
	if r.Date == ucp.Version20260111 {
		return "https://ucp.dev/specification/reference?v=2026-01-11"
	}
	return "https://ucp.dev/" + string(r.Date) + "/specification/reference"
}

// findAgent reads the card on first use, and keeps it: a checkout ends where it began.
func (t *a2a) findAgent(ctx context.Context) (*agent, error) {
	if a := t.agent.Load(); a != nil {
		return a, nil
	}
	name, _ := AgentHeader(t.ProfileURL) // the message that follows reports a bad one
	resp, err := t.HTTP.Do(ctx, &httpx.Request{
		Method: http.MethodGet, URL: t.URL, Limit: maxCardBytes, Header: http.Header{"Accept": {"application/json"}, "Ucp-Agent": {name}},
	})
	if err != nil {
		f := failures.Network(err)
		f.Detail = "the agent card"
		return nil, f
	}
	a := &agent{Endpoint: t.Endpoint, extension: extensionURI(t.Release), paymentData: t.Release.PaymentData}
	noCard := resp.Status == http.StatusNotFound || resp.Status == http.StatusMethodNotAllowed
	switch standIn := failures.InPlaceOf("the agent card", resp); {
	case noCard && !strings.HasSuffix(t.URL, ".json"):
		return a, nil // some profiles name the agent itself; not kept, since the card may come back
	case standIn != nil:
		return nil, standIn
	case resp.Status == http.StatusOK:
		err = a.readCard(resp.Body)
	case resp.Status >= 500 || resp.Status == http.StatusTooManyRequests:
		return nil, &ucp.Error{
			Party: ucp.PartyBusiness, Kinds: []error{ucp.ErrUnavailable}, Detail: "the agent card cannot be had",
			Status: resp.Status, RetryAfter: resp.RetryAfter,
		}
	default:
		err = fmt.Errorf("HTTP %d", resp.Status)
	}
	if err != nil {
		return nil, &ucp.Error{Party: ucp.PartyBusinessProfile, Kinds: []error{ucp.ErrInvalidProfile}, Detail: "the agent card", Err: err}
	}
	u, err := t.HTTP.CheckURL(a.URL)
	if err != nil {
		return nil, &ucp.Error{Party: ucp.PartyBusinessProfile, Kinds: []error{ucp.ErrBlocked}, Detail: "the agent card's url", Err: err}
	}
	if t.Allow != nil {
		if err := t.Allow(httpx.Origin(u)); err != nil {
			return nil, err
		}
	}
	t.agent.CompareAndSwap(nil, a)
	return t.agent.Load(), nil
}

func (a *agent) readCard(body []byte) error {
	if err := wire.CheckElements(body, cmp.Or(a.MaxElements, wire.DefaultElements)); err != nil {
		return err
	}
	var card agentCard
	if _, err := wire.Decode(wire.TrimBOM(body), &card, a.MaxDepth); err != nil {
		return err
	}
	chosen, ok := card.choose()
	if !ok {
		return errors.New("it has no JSON-RPC interface of A2A 0.x or 1.x")
	}
	a.URL = chosen.URL
	if chosen.isV1() {
		a.v1, a.tenant = true, chosen.Tenant
	}

	// An agent without the extension would take a payment credential for prose.
	extensions := slices.Concat(card.Capabilities.Extensions, card.Extensions)
	i := slices.IndexFunc(extensions, func(e agentExtension) bool { return strings.TrimSuffix(e.URI, "/") == a.extension })
	if i < 0 {
		return fmt.Errorf("it does not list the extension %s", a.extension)
	}
	a.extension = extensions[i].URI
	// The February draft has the first release's date and URI, but maps its
	// capabilities and reads another payment key. The card outranks the profile:
	// an agent that finds no payment may place the order unpaid.
	a.paymentData = a.paymentData && !bytes.HasPrefix(extensions[i].Params.Capabilities, []byte("{"))
	return nil
}
