package commands

import (
	"context"
	"encoding/json"
	"path"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
)

// A profileSpec is what the flags say that the platform's profiles hold.
type profileSpec struct {
	releases, disable    []string
	webhookURL, handlers string
	identityLinking, ap2 bool
	shopify              bool
}

func (s *profileSpec) flags(c *cobra.Command) {
	f := c.Flags()
	f.StringSliceVar(&s.releases, "release", nil, "only the release of this `DATE` (default: all)")
	f.StringVar(&s.webhookURL, "webhook-url", "", "the `URL` to which businesses send order events")
	f.StringVar(&s.handlers, "handlers", "", "a JSON `FILE` of the payment handlers that you can pay with, by name")
	f.StringSliceVar(&s.disable, "disable", nil, "leave out this `CAPABILITY`")
	f.BoolVar(&s.shopify, "shopify", false, "declare Shopify's extensions, without which its catalog names no sellers")
	f.BoolVar(&s.identityLinking, "identity-linking", false, "advertise that buyers can link their accounts")
	f.BoolVar(&s.ap2, "ap2", false, "advertise AP2: a business that has it too then takes no payment without a mandate")
}

// platform returns the platform that the flags describe, and its releases.
func (s *profileSpec) platform(a *app) (*negotiate.Platform, []ucp.Version, error) {
	if a.profileURL() == "" {
		return nil, nil, errNoProfile
	}
	cfg, err := a.config(onThisMachine(a.profileURL()))
	if err != nil {
		return nil, nil, err
	}
	cfg.ProfileURL, cfg.WebhookURL, cfg.Disable, cfg.IdentityLinking, cfg.AP2 = a.profileURL(), s.webhookURL, s.disable, s.identityLinking, s.ap2
	if cfg.Versions, err = releasesOrAll(s.releases); err != nil {
		return nil, nil, err
	}
	if s.handlers != "" {
		if err := a.decodeFile(s.handlers, &cfg.PaymentHandlers); err != nil {
			return nil, nil, err
		}
	}
	if s.shopify {
		cfg = shopify.Configure(cfg)
	}
	platform, err := a.newPlatform(cfg)
	return platform, cfg.Versions, err
}

func releasesOrAll(given []string) ([]ucp.Version, error) {
	releases, err := choices("--release", ucp.Versions(), given...)
	if releases == nil {
		releases = ucp.Versions()
	}
	return releases, err
}

func (a *app) profileCommand() *cobra.Command {
	var spec profileSpec
	c := &cobra.Command{
		Use: "profile [DIR]", Short: "Write your platform's profiles for static hosting",
		Long: `Write your platform's profiles for static hosting.

Every request names the URL of your profile, and the business fetches it to learn
what you can do and which keys you sign with. There is one file for each release.
Write them into DIR, upload DIR to --profile-url, and run "ucpkit doctor".
Only the public half of a key is written. With no DIR, it prints one profile.`,
		Example: `  ucpkit keygen platform.pem
  ucpkit profile ./ucp --profile-url https://agent.example/ucp --key platform.pem`,
	}
	a.identityFlags(c)
	spec.flags(c)
	return a.command(c, 0, 1, func(_ context.Context, args []string) error {
		platform, releases, err := spec.platform(a)
		if err != nil {
			return err
		}
		if len(args) == 0 {
			a.out.Document(json.RawMessage(platform.ProfileJSON(releases[0])))
			return nil
		}
		if err := platform.WriteProfiles(args[0]); err != nil {
			return err
		}
		type written struct {
			Release ucp.Version `json:"release"`
			File    string      `json:"file"`
			URL     string      `json:"url"`
		}
		var files []written
		var rows [][]string
		for _, v := range releases {
			w := written{v, filepath.Join(args[0], path.Base(platform.ProfileURL(v))), platform.ProfileURL(v)}
			files, rows = append(files, w), append(rows, []string{w.File, w.URL})
		}
		a.show(map[string][]written{"profiles": files}, func(p *output.Printer) {
			p.Line("Wrote %s. Host each at its URL:", output.Count(len(files), "profile"))
			p.Table(rows)
			p.Lines("", "", "Serve them with no redirect, and with these headers:",
				"  Content-Type: application/json", "  Cache-Control: public, max-age=300",
				"", "Then check them: ucpkit doctor "+output.QuoteAll(givenFlags(c)))
		})
		return nil
	})
}

// givenFlags returns the flags that describe the profile, as c was given them.
// "doctor" needs the same ones, or it finds that the hosted files differ.
func givenFlags(c *cobra.Command) (words []string) {
	c.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if !f.Changed {
			return
		}
		values := []string{f.Value.String()}
		if list, ok := f.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		for _, value := range values {
			words = append(words, "--"+f.Name+"="+value)
		}
	})
	return words
}
