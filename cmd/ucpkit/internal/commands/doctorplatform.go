package commands

import (
	"bytes"
	"context"
	"maps"
	"slices"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

const republish = "write the profiles again with 'ucpkit profile', and upload them"

// platform checks our own hosted profiles.
func (e *examination) platform(ctx context.Context, spec *profileSpec) error {
	platform, releases, err := spec.platform(e.app)
	if err != nil {
		return err
	}
	for _, v := range releases {
		hosted, document := e.fetch(ctx, platform, platform.ProfileURL(v))
		if hosted == nil {
			continue
		}
		want, err := release.ReadProfile(platform.ProfileJSON(v), wire.DefaultDepth)
		if err != nil {
			return err
		}
		schemas, err := platform.Schemas(v)
		if err != nil {
			return err
		}
		e.compare(hosted, want)
		e.checkSchema(ctx, schemas.PlatformProfile, document)
	}
	return nil
}

func (e *examination) compare(hosted, want *release.Profile) {
	if hosted.Release != want.Release {
		e.add(levelError, republish, "it is not a profile of release %s: its version is %s", want.Release.Version, hosted.UCP.Version)
		return
	}
	before := len(e.findings)
	if len(hosted.UCP.Services) == 0 {
		e.add(levelError, republish, "it lists no services")
	}
	if hosted.UCP.PaymentHandlers == nil && !want.Release.ListedProfile {
		e.add(levelError, republish, "it has no payment_handlers object, which is required even if empty")
	}
	for _, key := range want.Keys {
		if !slices.ContainsFunc(hosted.Keys, func(k ucp.JWK) bool { return k.KeyID == key.KeyID && k.X == key.X && k.Y == key.Y }) {
			e.add(levelError, republish+" (with --key)", "it lacks your key %s, so no signature of yours can be verified", key.KeyID)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(want.UCP.Capabilities)) {
		ours, listed := want.UCP.Capabilities[name][0], hosted.UCP.Capabilities[name]
		switch i := slices.IndexFunc(listed, func(c ucp.Capability) bool { return c.Version == ours.Version }); {
		case i < 0:
			e.add(levelError, republish+"; or, if that is meant, pass --disable", "it lacks %s %s, so businesses refuse the calls that need it", name, ours.Version)
		case ours.Config != nil && !bytes.Equal(bytes.Join(bytes.Fields(listed[i].Config), nil), bytes.Join(bytes.Fields(ours.Config), nil)):
			e.add(levelWarning, republish, "its config for %s is not the one that the flags give", name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(hosted.UCP.Capabilities)) {
		if want.UCP.Capabilities[name] == nil {
			e.add(levelWarning, "if your program handles it, give doctor the flags that 'ucpkit profile' had; if not, "+republish,
				"it advertises %s, which businesses will then expect of you", name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(want.UCP.PaymentHandlers)) {
		if hosted.UCP.PaymentHandlers[name] == nil {
			e.add(levelError, republish+" (with --handlers)", "it lacks the payment handler %s", name)
		}
	}
	if len(e.findings) == before {
		e.add(levelOK, "", "it lists the expected capabilities, and %s", output.Count(len(hosted.Keys), "key"))
	}
}
